import type { Declarations } from '../../contract.js';
import { InputError } from '../../input-error.js';
import { roundUp } from '../../model/limits.js';
import { type Instance, type Promises, type Subject, TargetFault } from '../../model/subject.js';
import type { Runtime } from './runtime.js';

/** Where a target's memory comes from, and the heap sizes that suit it unless the user chooses others. */
interface HeapSource {
  readonly kind: Subject['heapSource'];
  readonly sizes?: Declarations['heap'];
}

const MIB = 2 ** 20;

export const GIVEN_HEAP: HeapSource = { kind: 'given' };

/** Room for several of the lab's usual chunks, and no more than its 20 MiB. */
export const LAB_HEAP: HeapSource = { kind: 'bounded', sizes: { minSize: MIB / 32, maxSize: 16 * MIB } };

/** Cases cannot fill a pool larger than this, nor wait for a growing heap to reach a cap above that. */
const LARGEST_POOL = 129 * MIB;
const LARGEST_CAP = 24 * MIB;
const MAX_CALLS = 4000;
/** No call of the survey may take longer; a hang is for the search to find. */
const CALL_LIMIT_MS = 250;

/** Finds out whether a target that obtains its own memory has a fixed pool, such as a static array. */
export function surveyOwnHeap(runtime: Runtime, open: Subject['open'], promises: Promises): HeapSource {
  runtime.limitCallTime(CALL_LIMIT_MS);
  try {
    const instance = open({ base: 0, size: 2 * LARGEST_POOL }, promises.zeroedHeap);
    const size = roundUp((instance && capacityOf(instance, promises)) ?? 0, promises.granularity);
    return size > 0 ? { kind: 'bounded', sizes: { minSize: size, maxSize: size } } : { kind: 'growing' };
  } catch (error) {
    if (!(error instanceof TargetFault)) throw error;
    if (error.kind === 'out-of-bounds' && runtime.lastResultIsForeign()) {
      throw new InputError(
        'The target hands out memory that another shared library obtained, which cannot be watched or reset. Run that library itself, or link it statically.',
      );
    }
    // The search will come across this fault by itself.
    return { kind: 'growing' };
  } finally {
    runtime.limitCallTime(0);
    runtime.settlePool();
  }
}

/** Fills the heap with blocks that double until one is refused, then halve. Undefined if it never fills. */
function capacityOf({ allocator, memory }: Instance, promises: Promises): number | undefined {
  let ceiling = promises.maxSize ?? LARGEST_POOL;
  const smallest = Math.min(Math.max(promises.minSize, 16), ceiling);
  let firstFootprint: number | undefined;
  for (let size = smallest, total = 0, calls = 0; calls < MAX_CALLS; calls++) {
    if (allocator.malloc(size)) {
      total += size;
      firstFootprint ??= memory.footprint();
      if (total > (memory.footprint() > firstFootprint ? LARGEST_CAP : LARGEST_POOL)) return undefined;
      size = Math.min(size * 2, ceiling);
    } else if (size > smallest) {
      ceiling = Math.max(Math.floor(size / 2), smallest);
      size = ceiling;
    } else {
      return total;
    }
  }
  return undefined;
}
