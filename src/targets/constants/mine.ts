import { foldConstants } from './fold.js';
import { tokenize } from './tokens.js';

/** More would dilute the search: each constant is tried with several offsets. */
const MAX_CONSTANTS = 256;

/** The numbers in JavaScript, TypeScript, C, C++ or Rust source, with constant expressions folded. */
export function mineConstants(text: string): number[] {
  return usefulConstants(foldConstants(tokenize(text)));
}

/** The first few distinct values that can be sizes or counts. */
export function usefulConstants(values: readonly number[]): number[] {
  const usable = values.filter((value) => Number.isSafeInteger(value) && value > 0);
  return [...new Set(usable)].slice(0, MAX_CONSTANTS);
}
