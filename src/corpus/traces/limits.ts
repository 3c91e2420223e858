import { InputError } from '../../input-error.js';
import { grouped } from '../../model/describe.js';
import { shellWord } from '../../shell-word.js';

/**
 * The longest trace that each command takes, in calls. Only `replay` streams, and is limited by the 31 bits in which
 * the checker numbers blocks. The others hold every call, and `report` also what each did to the heap.
 */
export const MOST_CALLS = {
  replay: 1_000_000_000,
  bench: 5_000_000,
  shrink: 1_000_000,
  export: 1_000_000,
  report: 250_000,
} as const;

export type TraceCommand = keyof typeof MOST_CALLS;

/** A JavaScript Map holds no more than 2^24 entries. */
export const MOST_LIVE_BLOCKS = 16_000_000;

function cutAt(line: number, file: string): string {
  return `head -n ${line} ${shellWord(file)} > start.trace`;
}

/** `line` ends the longest start of the trace that is within the limit. */
export function tooManyCalls(file: string, command: TraceCommand, line: number): InputError {
  const ifFailing =
    command === 'replay' || command === 'bench'
      ? ''
      : ' "allocfuzz replay" takes it whole, and if it fails, says at which line and how to get a shorter case.';
  return new InputError(
    `${file} has more than ${grouped(MOST_CALLS[command])} calls, which is the limit for ${command}.${ifFailing} ` +
      `To use its start, cut it with: ${cutAt(line, file)}`,
  );
}

export function tooManyBlocks(file: string, line: number): InputError {
  return new InputError(
    `${file}:${line + 1}: more than ${grouped(MOST_LIVE_BLOCKS)} blocks are live, which is the limit. ` +
      `To use its start, cut it with: ${cutAt(line, file)}`,
  );
}
