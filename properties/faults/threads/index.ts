import { fileURLToPath } from 'node:url';
import type { ViolationKind } from '../../../src/model/violation.js';

/** An allocator for threads: one of the correct ones in bases/, with a switch that may break it. */
export interface ThreadedAllocator {
  readonly name: string;
  readonly file: string;
  readonly cflags: string;
}

export interface ThreadFault extends ThreadedAllocator {
  /** How it may show. */
  readonly kinds: readonly ViolationKind[];
  /** Whether it shows only if calls overlap. */
  readonly isRace: boolean;
}

/** What every one of them is run with. None merges blocks. */
export const THREAD_OPTIONS = { threads: 4, reclaims: 'reused' } as const;

const MAPS = '-DMAPS_MEMORY';
/** Two threads that change one list may hand a block out twice, lose it, or follow a link that is user data by then. */
const DAMAGE: readonly ViolationKind[] = [
  'overlap',
  'canary',
  'crash',
  'out-of-bounds',
  'leak',
  'realloc-content',
];

function allocator(name: string, base: string, cflags = ''): ThreadedAllocator {
  return { name, file: fileURLToPath(new URL(`bases/${base}`, import.meta.url)), cflags };
}

function race(name: string, base: string, cflags: string, kinds = DAMAGE): ThreadFault {
  return { ...allocator(name, base, cflags), kinds, isRace: true };
}

function fault(name: string, base: string, cflags: string, kind: ViolationKind): ThreadFault {
  return { ...allocator(name, base, cflags), kinds: [kind], isRace: false };
}

export const threadFaults: readonly ThreadFault[] = [
  race('missing-lock', 'one-lock.c', '-DFREES_WITHOUT_LOCK'),
  race('early-unlock', 'one-lock.c', '-DUNLOCKS_BEFORE_CARVING'),
  race('realloc-frees-before-copying', 'one-lock.c', '-DFREES_BEFORE_COPYING', ['realloc-content']),
  race('spin-lock-tests-then-sets', 'spin-lock.c', '-DTESTS_THEN_SETS'),
  race('lost-wake-up', 'futex-lock.c', '-DLOOKS_FOR_SLEEPERS_FIRST', ['deadlock']),
  race('lock-order', 'two-locks.c', '-DFREE_LOCKS_HEAP_FIRST', ['deadlock']),
  race('racy-set-up', 'two-locks.c', '-DSETS_UP_BY_FLAG'),
  race('count-outside-lock', 'two-locks.c', '-DCOUNTS_AFTER_UNLOCKING', ['stats']),
  race('aba', 'lock-free.c', '-DUNCOUNTED'),
  race('full-cache-flushed-without-lock', 'thread-caches.c', '-DFLUSHES_WITHOUT_LOCK'),
  race('drain-loses-a-remote-free', 'thread-heaps.c', '-DDRAINS_IN_TWO_STEPS', ['leak']),
  race('temporary-lock-guard', 'pool.cpp', '-DGUARD_IS_A_TEMPORARY'),
  race('rust-loads-then-stores', 'slots.rs', '--cfg loads_then_stores'),
  fault('lock-kept-when-full', 'one-lock.c', '-DKEEPS_LOCK_WHEN_FULL', 'deadlock'),
  fault('cache-lost-at-exit', 'thread-caches.c', `-DKEEPS_CACHE_AT_EXIT ${MAPS}`, 'leak'),
  fault('cache-of-consumer-lost', 'thread-caches.c', '-DONLY_MALLOC_REGISTERS', 'leak'),
  fault('remote-frees-never-drained', 'thread-heaps.c', `-DNEVER_DRAINS ${MAPS}`, 'leak'),
  fault('free-before-any-malloc', 'thread-heaps.c', '-DFREE_ASSUMES_A_HEAP', 'crash'),
];

export const threadSafe: readonly ThreadedAllocator[] = [
  allocator('mutex', 'one-lock.c'),
  allocator('spin-lock', 'spin-lock.c'),
  allocator('futex-lock', 'futex-lock.c'),
  allocator('condition-lock', 'condition-lock.c'),
  allocator('two-locks', 'two-locks.c'),
  allocator('counted-lock-free-stack', 'lock-free.c'),
  allocator('thread-caches', 'thread-caches.c'),
  allocator('thread-caches-that-map', 'thread-caches.c', MAPS),
  allocator('thread-heaps', 'thread-heaps.c'),
  allocator('thread-heaps-that-map', 'thread-heaps.c', MAPS),
  allocator('cpp-pool', 'pool.cpp'),
  allocator('rust-slots', 'slots.rs'),
];
