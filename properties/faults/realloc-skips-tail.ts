import { roundDown } from './bases/rounding.js';
import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** A moving `realloc` copies whole words and leaves the last few bytes. */
class ReallocSkipsTail extends TagList {
  protected override copy(to: number, from: number, length: number): void {
    super.copy(to, from, roundDown(length, 4));
  }
}

export default targetOf(ReallocSkipsTail);
