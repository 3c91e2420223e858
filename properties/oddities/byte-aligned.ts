import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

/** Packs blocks with no rounding at all, in heaps of any base and size. */
class ByteAligned extends Ranges {
  protected override lengthFor(size: number): number {
    return Math.max(size, 1);
  }
}

export default targetOf(ByteAligned, {
  alignment: 1,
  heap: { minSize: 1 },
  guaranteedFit: (size, align) => Math.max(size, 1) + align - 1,
});
