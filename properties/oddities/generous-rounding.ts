import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Rounds each block up to a power of four, and lets the caller use all of it. */
class GenerousRounding extends Ranges {
  protected override lengthFor(size: number): number {
    let length = 16;
    while (length < size) length *= 4;
    return length;
  }
}

export default targetOf(GenerousRounding);
