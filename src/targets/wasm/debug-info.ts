import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, normalize, resolve } from 'node:path';
import { ifPossible } from '../../if-possible.js';
import { readableName } from '../demangle.js';
import { type Frame, usersFrames } from '../places.js';
import { customSection, SECTION } from './binary.js';
import { framesAt } from './line-table.js';
import { functionNames } from './names.js';
import type { Program } from './program.js';

/** V8 prints a frame's offset in hexadecimal; tools that rewrite stack traces print it as a column. */
const FRAME = /wasm:\/\/\S*?(?::0x([\da-f]+)|:1:(\d+))\)?$/gm;
/** V8 keeps ten frames, and a Rust panic passes through more than that on its way to a trap. */
const FRAMES_NEEDED = 40;

/** Gives the frames of the user's own code from an error's stack, innermost first. */
export type StackReader = (error: Error) => Frame[];

export function stackReader(program: Program): StackReader {
  Error.stackTraceLimit = Math.max(Error.stackTraceLimit, FRAMES_NEEDED);
  const known = new Map<number, Frame[]>();
  return ({ stack = '' }) => {
    const offsets = [...stack.matchAll(FRAME)].flatMap(
      ([, hex, column]) => program.originalOffset(hex ? Number.parseInt(hex, 16) : Number(column) - 1) ?? [],
    );
    const unknown = [...new Set(offsets)].filter((offset) => !known.has(offset));
    if (unknown.length > 0) {
      for (const [i, frames] of symbolize(program, unknown).entries()) known.set(unknown[i], frames);
    }
    return usersFrames(offsets.flatMap((offset) => known.get(offset) ?? []));
  };
}

/** For each offset into the file, its function and, with DWARF, those that it was inlined into. */
function symbolize(program: Program, offsets: readonly number[]): Frame[][] {
  const { binary, lines } = program;
  const codeStart = binary.sections.find(({ id }) => id === SECTION.code)?.start ?? 0;
  if (lines) return offsets.map((offset) => framesAt(lines, offset, codeStart));
  const names = functionNames(binary);
  const map = sourceMapOf(program);
  const fromDwarf = readDwarf(program, offsets);
  return offsets.map((offset, i) => {
    const bodiesAfter = binary.bodies.filter(({ start }) => start > offset).length;
    const index = binary.signatures.length - 1 - bodiesAfter;
    const exported = [...binary.exports].find(([, candidate]) => candidate === index)?.[0];
    const frame = { offset, function: readableName(names.get(index) ?? exported ?? `function ${index}`) };
    if (fromDwarf[i]?.length) return fromDwarf[i].map((each) => ({ ...frame, ...each }));
    // In a WebAssembly source map, the column is the offset into the file.
    const entry = map?.findEntry(0, offset);
    const isMapped = entry && 'originalSource' in entry && entry.originalSource;
    return [isMapped ? { ...frame, file: entry.originalSource, line: entry.originalLine + 1 } : frame];
  });
}

function sourceMapOf({ binary, file }: Program): SourceMap | undefined {
  const url = customSection(binary, 'sourceMappingURL')?.reader.name();
  if (url === undefined) return undefined;
  // A missing map costs only the line number.
  return ifPossible(() => new SourceMap(JSON.parse(readFileSync(resolve(dirname(file), url), 'utf8'))));
}

/** DWARF counts from the start of the code section. Without LLVM's tool there is no line. */
function readDwarf({ binary, file }: Program, offsets: readonly number[]): Partial<Frame>[][] {
  const code = binary.sections.find(({ id }) => id === SECTION.code);
  if (!code || !customSection(binary, '.debug_line')) return [];
  const args = [`--obj=${file}`, ...offsets.map((offset) => String(offset - code.start))];
  const { stdout } = spawnSync('llvm-symbolizer', [...args, '--no-demangle'], {
    encoding: 'utf8',
    timeout: 2000,
  });
  return (stdout ?? '').split('\n\n').map((answer) =>
    [...answer.matchAll(/^(.+)\n(.+):(\d+):\d+$/gm)]
      .filter(([, , source]) => source !== '??')
      .map(([, name, source, line]) => ({
        ...(name !== '??' && { function: readableName(name) }),
        file: normalize(source),
        line: Number(line) || undefined,
      })),
  );
}
