import { roundDown } from './bases/rounding.js';
import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `calloc` clears whole words and leaves the last few bytes. */
class CallocSkipsTail extends TagList {
  protected override clear(ptr: number, length: number): void {
    super.clear(ptr, roundDown(length, 4));
  }
}

export default targetOf(CallocSkipsTail);
