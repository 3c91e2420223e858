import { readableName } from '../demangle.js';
import type { Frame } from '../places.js';

/** Rows in the order of `start`, which counts from the start of the code section. Each lasts until the next. */
export type LineTable = readonly {
  readonly start: number;
  /** The user's functions there, innermost first: none in a library, several where one was inlined. */
  readonly frames: readonly Omit<Frame, 'offset'>[];
}[];

export function framesAt(table: LineTable, offset: number, codeStart: number): Frame[] {
  const frames = table.findLast(({ start }) => start <= offset - codeStart)?.frames ?? [];
  return frames.map((frame) => ({
    ...frame,
    offset,
    function: frame.function && readableName(frame.function),
  }));
}
