import { spawnSync } from 'node:child_process';
import { normalize } from 'node:path';
import { readableName } from '../demangle.js';
import { type Frame, usersFrames } from '../places.js';
import { isUsersFile } from './build.js';
import { type ElfSymbol, functionSymbols } from './elf.js';
import { findTool, toolEnvironment } from './tools.js';

/** Turns a stack of offsets into the library into the frames of the user's own code. Both go from the inside out. */
export type StackReader = (offsets: readonly number[]) => Frame[];

export function stackReader(library: string): StackReader {
  const known = new Map<number, Frame[]>();
  let symbols: ElfSymbol[] | undefined;

  /** Not addr2line's guess, which for a function without a symbol is the name of the one before it. */
  function withoutLine(offset: number): Frame {
    symbols ??= functionSymbols(library);
    const symbol = symbols.find(({ offset: start, size }) => offset >= start && offset < start + size);
    return { offset, function: symbol && readableName(symbol.name) };
  }

  return (offsets) => {
    const unknown = [...new Set(offsets)].filter((offset) => !known.has(offset));
    const found = symbolize(library, unknown);
    for (const [i, offset] of unknown.entries()) {
      known.set(offset, found[i]?.length ? found[i] : [withoutLine(offset)]);
    }
    const frames = offsets.flatMap((offset) => known.get(offset) ?? []);
    return usersFrames(frames.filter(({ file }) => !file || isUsersFile(file)));
  };
}

/** For each offset, its function and those that it was inlined into. Synchronous, as the checker is. */
function symbolize(library: string, offsets: readonly number[]): Frame[][] {
  const tool = offsets.length > 0 && (findTool('addr2line') ?? findTool('llvm-addr2line'));
  if (!tool) return [];
  const args = [
    '-a',
    '-f',
    '-i',
    '-C',
    '-e',
    library,
    ...offsets.map((offset) => `0x${offset.toString(16)}`),
  ];
  const { stdout } = spawnSync(tool.path, args, { encoding: 'utf8', env: toolEnvironment() });
  const answers = (stdout ?? '').split(/^0x[0-9a-f]+\n/m).slice(1);
  return answers.map((answer, i) =>
    [...answer.matchAll(/(.*)\n(.*):([\d?]+).*\n/g)]
      // Without debug information, a file's bare name may still come from the symbol table.
      .filter(([, , file, line]) => file !== '??' && (Number(line) > 0 || file.includes('/')))
      .map(([, name, file, line]) => ({
        offset: offsets[i],
        function: name === '??' ? undefined : readableName(name),
        file: normalize(file),
        line: Number(line) || undefined,
      })),
  );
}
