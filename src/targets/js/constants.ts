import { foldConstants } from './fold.js';
import { readModuleGraph } from './imports.js';
import { tokenize } from './tokens.js';

/** More would dilute the search: each constant is tried with several offsets. */
const MAX_CONSTANTS = 256;

/** The numbers in JavaScript, TypeScript, C, C++ or Rust source, with constant expressions folded. */
export function mineConstants(text: string): number[] {
  return usefulConstants(foldConstants(tokenize(text)));
}

/** The numbers in a JavaScript or TypeScript module and in what it imports, its own first. */
export function mineModule(file: string): number[] {
  const named = new Map<string, number>();
  // Imported modules are folded first, so that their named constants are known where they are used.
  const values = readModuleGraph(file)
    .reverse()
    .map((tokens) => foldConstants(tokens, named));
  return usefulConstants(values.reverse().flat());
}

/** The first few distinct values that can be sizes or counts. */
export function usefulConstants(values: readonly number[]): number[] {
  const usable = values.filter((value) => Number.isSafeInteger(value) && value > 0);
  return [...new Set(usable)].slice(0, MAX_CONSTANTS);
}
