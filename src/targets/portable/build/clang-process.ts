/** The process that the compiler runs in, so that its time and memory are not taken for the target's. */
import { pathToFileURL } from 'node:url';
import type { Command, Tree } from '@yowasp/clang';
import { messageOf } from '../../../input-error.js';
import type { ToolRequest, ToolResult } from './clang.js';

const { commands, runLLVM }: { commands: Record<string, Command>; runLLVM: Command } = await import(
  pathToFileURL(process.argv[2]).href
);
// Loads the compiler, which would otherwise print its progress.
await runLLVM(null as never, {}, { fetchProgress() {} });

function treeOf(files: ToolRequest['files']): Tree {
  const root: Tree = Object.create(null);
  for (const [path, bytes] of files) {
    const names = path.split('/').filter(Boolean);
    let folder = root;
    for (const name of names.slice(0, -1)) {
      folder[name] ??= Object.create(null);
      folder = folder[name] as Tree;
    }
    folder[names[names.length - 1]] = bytes;
  }
  return root;
}

async function run({ tool, args, files, outputs }: ToolRequest): Promise<ToolResult> {
  const chunks: Buffer[] = [];
  const print = (bytes: Uint8Array | null): void => void (bytes && chunks.push(Buffer.from(bytes)));
  const printed = (): string => Buffer.concat(chunks).toString();
  try {
    const options = { stdout: print, stderr: print, decodeASCII: false };
    const after = await commands[tool]([...args], treeOf(files), options);
    return { ok: true, printed: printed(), outputs: outputs.map((name) => after?.[name] as Uint8Array) };
  } catch (error) {
    return { ok: false, printed: printed() || messageOf(error), outputs: [] };
  }
}

process.on('message', async (request: ToolRequest) => {
  const result = await run(request);
  if (process.connected) process.send?.(result);
});
