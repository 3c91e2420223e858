import { posix } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { parseBinary, SECTION } from '../../wasm/binary.js';
import { stoppingPoints } from '../../wasm/instructions.js';
import type { LineTable } from '../../wasm/line-table.js';
import { functionNames } from '../../wasm/names.js';
import type { Clang } from './clang.js';

interface Answer {
  readonly Address: string;
  readonly Symbol?: readonly { FunctionName: string; FileName: string; Line: number }[];
}

/**
 * Asks LLVM's symbolizer about every place where a module can stop, so that a report needs no tool.
 * Only frames in `ownFiles`, which are the compiler's paths, are kept.
 */
export async function lineTableOf(
  clang: Clang,
  module: Uint8Array,
  ownFiles: ReadonlySet<string>,
): Promise<LineTable> {
  const binary = parseBinary(module);
  // DWARF counts from the start of the code section.
  const codeStart = binary.sections.find(({ id }) => id === SECTION.code)?.start ?? 0;
  const names = functionNames(binary);
  const firstBody = binary.signatures.length - binary.bodies.length;
  const functionAt = new Map(
    binary.bodies.flatMap((body, i) =>
      stoppingPoints(binary, body).map((offset) => [offset - codeStart, names.get(firstBody + i)] as const),
    ),
  );
  const files = new Map([
    ['target.wasm', module],
    ['addresses', Buffer.from([...functionAt.keys()].join('\n'))],
  ]);
  const args = ['--obj=target.wasm', '--no-demangle', '--output-style=JSON', '@addresses'];
  const { ok, printed } = await clang.run({ tool: 'symbolizer', args, files, outputs: [] });
  const answers: Answer[] = ok ? JSON.parse(printed) : [];
  const rows = answers.map(({ Address, Symbol: frames = [] }) => ({
    start: Number(Address),
    frames: frames
      // The symbolizer looks the outermost function up by the wrong kind of offset.
      .map((frame, i) =>
        i < frames.length - 1 ? frame : { ...frame, FunctionName: functionAt.get(Number(Address)) },
      )
      .filter(({ FileName }) => ownFiles.has(posix.normalize(FileName)))
      .map(({ FunctionName, FileName, Line }) => ({
        function: FunctionName,
        file: posix.basename(FileName),
        line: Line || undefined,
      })),
  }));
  return rows.filter(({ frames }, i) => !isDeepStrictEqual(frames, rows[i - 1]?.frames));
}
