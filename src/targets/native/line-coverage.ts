import type { FileCoverage } from '../../model/subject.js';
import { coverageOf } from '../line-coverage.js';
import { BLOCK_CALLBACK, disassemble, type Instruction } from './disassembly.js';

/** For x86-64 and AArch64. */
const CALL = /^(call|blr?\s)/;
const BRANCH = /^(notrack |bnd )?(j[a-z]+|ret|ud2|br?\s|b\.|[ct]bn?z|brk)/;

/** Whether the block callback ever returned to this offset. */
type Reached = (offset: number) => boolean;

/** Which lines of `files` ran. The library must have been built with a callback in every basic block. */
export async function lineCoverage(
  library: string,
  files: readonly string[],
  reached: Reached,
): Promise<FileCoverage[]> {
  const judged = (await disassemble(library)).flatMap((instructions) => [...judge(instructions, reached)]);
  return coverageOf(judged.filter(({ file, line }) => line > 0 && files.includes(file)));
}

/** Says of each instruction whether it ran, except for the compiler's own jumps between blocks. */
function* judge(
  instructions: readonly Instruction[],
  reached: Reached,
): Generator<Instruction & { ran: boolean }> {
  let before: boolean | undefined;
  let start = 0;
  for (const end of runEnds(instructions)) {
    const run = instructions.slice(start, end);
    const callback = run.findIndex(({ text }) => text.includes(BLOCK_CALLBACK));
    const call = callback < 0 ? -1 : run.findIndex(({ text }, i) => i >= callback && CALL.test(text));
    const returnsTo = call < 0 ? undefined : instructions[start + call + 1];
    const ran = returnsTo ? reached(returnsTo.offset) : before;
    if (ran !== undefined) for (const instruction of run) yield { ...instruction, ran };
    // Only straight-line code is sure to have run if the code before it did.
    before = ran && !BRANCH.test(run[run.length - 1].text) ? true : undefined;
    start = end;
  }
}

/** Splits a function into runs with one way in, one way out and at most one callback. */
function runEnds(instructions: readonly Instruction[]): number[] {
  const branches = instructions.filter(({ text }) => BRANCH.test(text));
  const targets = new Set(
    branches.map(({ text }) => Number.parseInt(/([0-9a-f]+) </.exec(text)?.[1] ?? '', 16)),
  );
  const ends: number[] = [];
  let hasCallback = false;
  for (const [i, { offset, text }] of instructions.entries()) {
    const isCallback = text.includes(BLOCK_CALLBACK);
    if (
      i > 0 &&
      (targets.has(offset) || BRANCH.test(instructions[i - 1].text) || (isCallback && hasCallback))
    ) {
      ends.push(i);
      hasCallback = false;
    }
    hasCallback ||= isCallback;
  }
  return [...ends, instructions.length];
}
