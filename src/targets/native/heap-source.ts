import type { Declarations } from '../../contract.js';
import { InputError } from '../../input-error.js';
import { isDeliberate } from '../../model/crash.js';
import { clampSize, fitHeap, roundUp } from '../../model/limits.js';
import { type Instance, type ResolvedDeclarations, type Subject, TargetFault } from '../../model/subject.js';
import type { Runtime } from './runtime.js';

/** Where a target's memory comes from, and the heap sizes that suit it unless the user chooses others. */
interface HeapSource {
  readonly kind: Subject['heapSource'];
  readonly sizes?: Declarations['heap'];
}

/** What a survey needs of the runtime, which a 32-bit build provides as well. */
export type Surveyed = Pick<Runtime, 'limitCallTime' | 'lastResultIsForeign' | 'settlePool'>;

const MIB = 2 ** 20;

export const GIVEN_HEAP: HeapSource = { kind: 'given' };

/** Room for several of the lab's usual chunks, and no more than its 20 MiB. */
export const LAB_HEAP: HeapSource = { kind: 'bounded', sizes: { minSize: MIB / 32, maxSize: 16 * MIB } };

/** Cases cannot fill a pool larger than this, nor wait for a growing heap to reach a cap above that. */
const LARGEST_POOL = 129 * MIB;
const LARGEST_CAP = 24 * MIB;
const TRIAL_HEAP = MIB / 16;
const MAX_CALLS = 4000;
/** No call of the survey may take longer; a hang is for the search to find. */
const CALL_LIMIT_MS = 250;

/** Runs some of the target's code while it is loaded. A fault gives undefined: the search will come across it. */
function survey<T>(runtime: Surveyed, action: () => T): T | undefined {
  runtime.limitCallTime(CALL_LIMIT_MS);
  try {
    return action();
  } catch (error) {
    if (!(error instanceof TargetFault)) throw error;
    if (error.kind === 'out-of-bounds' && runtime.lastResultIsForeign()) {
      throw new InputError(
        'The target hands out memory that another shared library obtained, which cannot be watched or reset. Run that library itself, or link it statically.',
      );
    }
    return undefined;
  } finally {
    runtime.limitCallTime(0);
  }
}

/** Whether the first blocks of an allocator that was given a heap all lie in memory that it obtained itself. */
export function usesOwnMemory(
  runtime: Surveyed,
  open: Subject['open'],
  declarations: ResolvedDeclarations,
): boolean {
  const isOwn = (): boolean => {
    const instance = open(fitHeap({ base: 64, size: TRIAL_HEAP }, declarations), declarations.zeroedHeap);
    const sizes = [16, 24, 1024].map((size) => clampSize(size, declarations));
    const served = sizes.flatMap((size) => instance?.allocator.malloc(size) || []);
    return served.length > 0 && served.every((ptr) => instance?.memory.holds(ptr, 1));
  };
  return survey(runtime, isOwn) ?? false;
}

/** Finds out whether a target that obtains its own memory has a fixed pool, such as a static array. */
export function surveyOwnHeap(
  runtime: Surveyed,
  open: Subject['open'],
  declarations: ResolvedDeclarations,
  takesSize: boolean,
): HeapSource {
  const capacityWith = (size: number): number => {
    const heap = takesSize ? fitHeap({ base: 64, size }, declarations) : { base: 0, size };
    const instance = survey(runtime, () => open(heap, declarations.zeroedHeap));
    const capacity = instance && survey(runtime, () => capacityOf(instance, declarations));
    return roundUp(capacity ?? 0, declarations.granularity);
  };
  const size = capacityWith(takesSize ? TRIAL_HEAP : 2 * LARGEST_POOL);
  const followsHeap = takesSize && size > 0 && size !== capacityWith(4 * TRIAL_HEAP);
  runtime.settlePool();
  if (followsHeap) return { kind: 'bounded' };
  return size > 0 ? { kind: 'bounded', sizes: { minSize: size, maxSize: size } } : { kind: 'growing' };
}

/** Fills the heap with blocks that double until one is refused, then halve. Undefined if it never fills. */
function capacityOf({ allocator, memory }: Instance, declarations: ResolvedDeclarations): number | undefined {
  let ceiling = declarations.maxSize ?? LARGEST_POOL;
  const smallest = Math.min(Math.max(declarations.minSize, 16), ceiling);
  let firstFootprint: number | undefined;
  let total = 0;
  try {
    for (let size = smallest, calls = 0; calls < MAX_CALLS; calls++) {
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
  } catch (error) {
    // A pool that aborts when it is full is a pool all the same, but only one that took no more memory on the way.
    if (isDeliberate(error) && memory.footprint() === firstFootprint) return total;
    // A stray pointer after good ones is a fault, not another library's memory.
    if (total > 0 && error instanceof TargetFault) return undefined;
    throw error;
  }
  return undefined;
}
