import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** The alignment mask is kept in ten bits, so alignments above 1024 are not met. */
class AlignmentMaskTooNarrow extends TagList {
  protected override alignedAfter(address: number, align: number): number {
    const mask = (align - 1) & 0x3ff;
    return (address + mask) & ~mask;
  }
}

export default targetOf(AlignmentMaskTooNarrow);
