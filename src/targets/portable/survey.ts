import { createContext, Script } from 'node:vm';
import { type ResolvedDeclarations, type Subject, TargetFault } from '../../model/subject.js';
import { GIVEN_HEAP, LAB_HEAP, type Surveyed, surveyOwnHeap, usesOwnMemory } from '../native/heap-source.js';
import type { Opener } from './opener.js';
import { STACK_END } from './system/address-space.js';
import type { Image } from './system/system.js';

const callTask = new Script('task()');
const context = createContext({ task: undefined });

function within<T>(milliseconds: number, task: () => T): T {
  context.task = task;
  try {
    return callTask.runInContext(context, { timeout: milliseconds });
  } catch (error) {
    const isTimeout = (error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    throw isTimeout ? new TargetFault('hang', 'it did not return') : error;
  }
}

/** Guarded WebAssembly, not yet optimised, is about this much slower than the native code that the limit is for. */
const SLOWDOWN = 4;

/** Finds out where a target's memory comes from, by the same trials as for a native one, and tells `opener`. */
export function surveyHeap(
  opener: Opener,
  image: Image,
  takesHeap: boolean,
  declared: ResolvedDeclarations,
): typeof GIVEN_HEAP {
  let limit = 0;
  const runtime: Surveyed = {
    limitCallTime(milliseconds) {
      limit = SLOWDOWN * milliseconds;
    },
    lastResultIsForeign: () => false,
    settlePool: () => opener.budget.settlePool(image.end - STACK_END),
  };
  const open: Subject['open'] = (heap, zeroed) => {
    const instance = within(limit, () => opener.open(heap, zeroed));
    return (
      instance && {
        ...instance,
        allocator: { malloc: (size) => within(limit, () => instance.allocator.malloc(size)) },
      }
    );
  };
  if (!takesHeap) return image.usesLab ? LAB_HEAP : surveyOwnHeap(runtime, open, declared, false);
  opener.ignoresBase = true;
  opener.ignoresBase = usesOwnMemory(runtime, open, declared);
  return opener.ignoresBase ? surveyOwnHeap(runtime, open, declared, true) : GIVEN_HEAP;
}
