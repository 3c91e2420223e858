import { arenaLength, dirtOf, dirtyArena } from '../../model/arena.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Subject } from '../../model/subject.js';
import { allocatorOf, callerOf, reportingMoves } from './allocator.js';
import type { Entries } from './entries.js';
import type { FaultExplainer } from './faults.js';
import { arenaMemories, obtainedMemory } from './memory.js';
import type { Runtime } from './runtime.js';

/** Gives `Subject.open`. Each case starts the target as a new process would: globals, constructors, then init. */
export function openerOf(
  runtime: Runtime,
  entries: Entries,
  explain: FaultExplainer,
  movesBlocks: boolean,
): Subject['open'] {
  const moves: unknown[] = [];
  const plain = allocatorOf(runtime, entries, explain);
  const allocator = movesBlocks ? reportingMoves(plain, runtime, moves) : plain;
  const call = callerOf(runtime, entries, explain);
  const { requestsMade: made, refuseRequests: refuse, hasMapped, hasFreedLazily } = runtime;
  const system = { made, refuse, hasMapped, hasFreedLazily };
  const start = (heap: HeapSpec, base: number, size: number): boolean => {
    runtime.chooseManner(heap.scatter ?? 0, heap.keepsFreedPages ?? false);
    moves.length = 0;
    call('constructors');
    const memory = entries.takesHeap ? runtime.pointer(base) : 0;
    return !entries.functions.init || entries.initSucceeded(call('init', memory, size));
  };

  if (!entries.takesHeap) {
    const instance = { allocator, moves, system, memory: obtainedMemory(runtime) };
    return (heap, zeroed) => {
      runtime.reset(heap.systemLimit ?? heap.size, zeroed ? 0 : dirtOf(heap), 0);
      if (!start(heap, 0, 0)) return null;
      runtime.limitLabHeap(heap.size);
      return instance;
    };
  }

  const arenaOfLength = arenaMemories(runtime);
  return (heap, zeroed) => {
    const length = arenaLength(heap);
    runtime.reset(heap.size, zeroed ? 0 : dirtOf(heap), length);
    const memory = arenaOfLength(length);
    dirtyArena(new Uint8Array(memory.segmentAt(0).view.buffer), heap, zeroed);
    return start(heap, heap.base, heap.size) ? { allocator, moves, system, memory } : null;
  };
}

/** For an `init` that takes a heap, and then hands out blocks from memory of its own. */
export function ignoringBase(runtime: Runtime, open: Subject['open']): Subject['open'] {
  const memory = obtainedMemory(runtime);
  return (heap, zeroed) => {
    const instance = open(heap, zeroed);
    return instance && { ...instance, memory };
  };
}
