import { HEADER, LIFO, Stack } from './bases/stack.js';
import { targetOf } from './bases/target-of.js';

/** The padding is read back as one byte, which is too narrow for large alignments. */
class StackPaddingInAByte extends Stack {
  protected override paddingOf(ptr: number): number {
    return this.view.getUint8(ptr - HEADER);
  }
}

export default targetOf(StackPaddingInAByte, LIFO);
