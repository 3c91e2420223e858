import { roundUp } from '../../model/limits.js';
import { makeOp } from '../../model/operation.js';
import { REGION_GAP } from '../../model/regions.js';
import type { Progress } from './progress.js';

/** Lays the regions out side by side from the lowest address, in the order that they have: as small as can be, or as they are. */
export async function packRegions(progress: Progress): Promise<void> {
  const { ops, heap, limits } = progress;
  const first = makeOp('addHeapRegion', 0, heap.size, heap.base);
  const regions = [first, ...ops.filter(({ kind }) => kind === 'addHeapRegion')].sort(
    (a, b) => Number(a.arg) - Number(b.arg),
  );
  for (const isSmallest of regions.length > 1 ? [true, false] : []) {
    let end = 0;
    const packed = new Map(
      regions.map((region) => {
        const [base, size] = [
          roundUp(end + REGION_GAP, limits.granularity),
          isSmallest ? limits.minHeap : Number(region.size),
        ];
        end = base + size;
        return [region, makeOp(region.kind, 0, size, base)];
      }),
    );
    const { arg, size } = packed.get(first) ?? first;
    if (
      await progress.attempt(
        ops.map((op) => packed.get(op) ?? op),
        { ...heap, base: Number(arg), size: Number(size) },
      )
    )
      return;
  }
}
