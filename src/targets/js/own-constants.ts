import type { Arena, Target } from '../../contract.js';
import { foldConstants } from '../constants/fold.js';
import { mineConstants, usefulConstants } from '../constants/mine.js';
import { readModuleGraph } from './imports.js';

function sourceOf(owner: unknown): string {
  let text = '';
  for (let level = owner; level && level !== Object.prototype; level = Object.getPrototypeOf(level)) {
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(level))) {
      if (typeof value === 'function') text += `${Function.prototype.toString.call(value)}\n`;
      else if (typeof value === 'number') text += `${value}\n`;
    }
  }
  return text;
}

/** For a target that comes with no file: the numbers in the functions and classes of it and its allocator. */
export function mineObjects(target: Target<Arena>, allocator: unknown): number[] {
  return mineConstants(sourceOf(target) + sourceOf(allocator));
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
