import { spawnSync } from 'node:child_process';
import { basename, normalize } from 'node:path';
import { isUsersFile } from './build.js';
import { findTool, toolEnvironment } from './tools.js';

interface Frame {
  readonly function: string;
  /** Absent without debug information. */
  readonly file?: string;
  readonly line?: number;
}

/** Gives a function that says where in the user's code a stack was. Offsets are in hex, innermost first. */
export function sourceLocator(library: string): (offsets: readonly string[]) => string | undefined {
  const known = new Map<string, Frame[]>();
  return (offsets) => {
    const unknown = [...new Set(offsets)].filter((offset) => !known.has(offset));
    const found = symbolize(library, unknown);
    for (const [i, offset] of unknown.entries()) known.set(offset, found[i] ?? []);

    const frames = offsets.flatMap((offset) => known.get(offset) ?? []);
    const own = frames.find(({ file }) => file && isUsersFile(file));
    if (!own?.file) return undefined;
    return `${basename(own.file)}:${own.line}${own.function === '??' ? '' : ` in ${own.function}`}`;
  };
}

/** For each offset, its function and those that it was inlined into. Synchronous, as the checker is. */
function symbolize(library: string, offsets: readonly string[]): Frame[][] {
  const tool = offsets.length > 0 && (findTool('addr2line') ?? findTool('llvm-addr2line'));
  if (!tool) return [];
  const args = ['-a', '-f', '-i', '-C', '-e', library, ...offsets.map((offset) => `0x${offset}`)];
  const { stdout } = spawnSync(tool.path, args, { encoding: 'utf8', env: toolEnvironment() });
  const answers = (stdout ?? '').split(/^0x[0-9a-f]+\n/m).slice(1);
  return answers.map((answer) =>
    [...answer.matchAll(/(.*)\n(?:(.+):([1-9]\d*))?.*\n/g)].map(([, name, file, line]) => ({
      function: name.replace(/\(.*/, ''),
      ...(file && file !== '??' && { file: normalize(file), line: Number(line) }),
    })),
  );
}
