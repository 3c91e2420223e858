import type { Arena, Target } from '../../contract.js';
import { mineConstants } from './constants.js';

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
