import type { Promises, Subject } from '../../model/subject.js';

/** A heap that serves this much has no limit that a case could reach. */
const UNBOUNDED = 24 * 2 ** 20;
const MAX_CALLS = 4000;

/**
 * For a target that obtains its own memory: about how much it can hand out, if that is a fixed pool (a static
 * array, one mapping). Undefined if it keeps growing, or fails; the search will come across the failure by itself.
 */
export function fixedCapacity(
  open: Subject['open'],
  { minSize, maxSize = UNBOUNDED }: Promises,
): number | undefined {
  const smallest = Math.min(Math.max(minSize, 16), maxSize);
  let total = 0;
  try {
    const instance = open({ base: 0, size: 4 * UNBOUNDED });
    let ceiling = maxSize;
    for (let size = smallest, calls = 0; instance && total < UNBOUNDED && calls < MAX_CALLS; calls++) {
      if (instance.allocator.malloc(size)) {
        total += size;
        size = Math.min(size * 2, ceiling);
      } else if (size === smallest) {
        return total > 0 ? total : undefined;
      } else {
        ceiling = Math.max(Math.floor(size / 2), smallest);
        size = ceiling;
      }
    }
    return undefined;
  } catch {
    return undefined;
  }
}
