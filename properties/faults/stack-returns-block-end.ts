import { LIFO, Stack } from './bases/stack.js';
import { targetOf } from './bases/target-of.js';

/** The stack returns its new top, which is the end of the block, not its start. */
class StackReturnsBlockEnd extends Stack {
  override alignedAlloc(align: number, size: number): number | null {
    return super.alignedAlloc(align, size) === null ? null : this.top;
  }
}

export default targetOf(StackReturnsBlockEnd, LIFO);
