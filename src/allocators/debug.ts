import type { Misuse, Target } from '../contract.js';
import { DebugHeap } from './debug/debug-heap.js';
import type { DebugOptions, DebugTarget } from './debug/types.js';
import { alignUp } from './parts/arithmetic.js';
import { Inner, limitsOf, requireTarget, sizesWithin } from './parts/inner.js';
import { requireWhole } from './parts/options.js';
import { expose } from './parts/region-allocator.js';

const OWN_METHODS = [
  'malloc',
  'calloc',
  'free',
  'usableSize',
  'stats',
  'walk',
  'check',
  'breakOn',
  'checkpoint',
  'difference',
  'leakReport',
  'heapMap',
] as const;

const INHERITED_METHODS = ['alignedAlloc', 'realloc', 'reset', 'mark', 'release', 'grow'] as const;

const ALWAYS_DETECTED: readonly Misuse[] = ['double-free', 'invalid-free', 'overrun', 'underrun'];

function pause(): void {
  // biome-ignore lint/suspicious/noDebugger: stopping in the user's debugger is what `breakOn` is for
  debugger;
}

/** Puts guard bytes, fill patterns, a quarantine and a record of every block around any target. */
export function withDebug(target: Target, options: DebugOptions = {}): DebugTarget {
  requireTarget("withDebug's argument", target);
  const { alignment, maxSize, granularity } = limitsOf(target);
  const {
    name = target.name ? `debug-${target.name}` : 'debug',
    guardBytes = Math.max(Math.min(16, Math.floor(maxSize / 8)), 1),
    quarantineBytes,
    callSites = false,
    breakOn = 0,
    onBreak = pause,
  } = options;
  requireWhole('guardBytes', guardBytes, 1);
  if (quarantineBytes !== undefined && quarantineBytes !== Number.POSITIVE_INFINITY) {
    requireWhole('quarantineBytes', quarantineBytes, 0, Number.MAX_SAFE_INTEGER);
  }
  const overhead = alignUp(guardBytes, alignment) + guardBytes;
  if (overhead >= maxSize) {
    throw new RangeError(
      `The guards take ${overhead} bytes of a block, but the target serves ${maxSize} at most. Give it larger blocks.`,
    );
  }
  const lifo = target.freeOrder === 'lifo';
  const settings = { name, guardBytes, callSites, breakOn, onBreak, lifo };
  return {
    name,
    alignment,
    sizes: sizesWithin(maxSize, overhead),
    heap: { ...target.heap, granularity },
    reclaims: target.reclaims,
    freeOrder: target.freeOrder,
    reallocZero: 'allocates',
    detects: quarantineBytes === 0 ? [...ALWAYS_DETECTED] : [...ALWAYS_DETECTED, 'write-after-free'],
    create(heap) {
      const inner = Inner.create(target, heap);
      if (!inner) return null;
      const debugHeap = new DebugHeap({ ...heap }, inner, {
        ...settings,
        quarantineBytes: quarantineBytes ?? Math.min(heap.size / 8, 2 ** 16),
      });
      // Moving a block takes only malloc and free, except in a stack.
      const backed = INHERITED_METHODS.filter(
        (method) => inner.allocator[method] || (method === 'realloc' && !lifo),
      );
      return expose(debugHeap, [...OWN_METHODS, ...backed]);
    },
  };
}
