import { arenaLength, dirtyArena } from '../../model/arena.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Instance, ResolvedDeclarations, Subject, TargetFault } from '../../model/subject.js';
import { bindAllocator, type Exported } from './allocator.js';
import { withoutCostlyCalls } from './costly-calls.js';
import type { EntryPoints } from './entry-points.js';
import { Host } from './host.js';
import { inspectionOf } from './inspection.js';
import { instantiate } from './instantiate.js';
import { MAX_BYTES, PAGE_BYTES } from './layout.js';
import { memoryRecycler } from './memory.js';
import { placeArena } from './placement.js';
import type { Program } from './program.js';
import { RefusalJudge } from './refusals.js';
import { byteWatcher, type StoreWatch } from './store-watch.js';
import { trapExplainer } from './traps.js';
import { arenaView, ownView } from './views.js';

/** Each case gets a new instance, and so new globals and tables, on a wiped memory. */
export function opener(
  program: Program,
  entryPoints: EntryPoints,
  { alignment, guaranteedFit }: ResolvedDeclarations,
): Pick<Subject, 'open' | 'watchByte'> {
  const explainTrap = trapExplainer(program);
  const wipedMemory = memoryRecycler();

  function open(heap: HeapSpec, zeroed?: boolean, watch?: StoreWatch): Instance | null {
    const arena = entryPoints.takesHeap ? placeArena(program, heap) : undefined;
    // A spare page follows the arena, for a runtime that marks the end of memory.
    const needed = arena ? arena.end + PAGE_BYTES : program.initialBytes;
    if (needed > MAX_BYTES) return null;
    // What the host adds does not count against the module's maximum.
    const limit = Math.min(needed + program.maximumBytes - program.initialBytes, MAX_BYTES);
    const host = new Host(wipedMemory(program.initialBytes, limit, arena));
    const origin = arena?.start ?? 0;
    host.origin = origin;
    const explain = (thrown: unknown): TargetFault => explainTrap(thrown, host);
    try {
      const exports = instantiate(watch?.program ?? program, host);
      watch?.attach(exports, host.memory, origin);
      const init = entryPoints.init ? (exports[entryPoints.init] as Exported) : undefined;
      const room = arena ? heap.size : program.grows ? 'grows' : 'fixed';
      const judge = new RefusalJudge(host.memory, room);

      const allocator = bindAllocator({ exports, entryPoints, alignment, origin, judge, explain });
      const common = { system: host.memory.requests, moves: host.moves, mayBeFull: () => judge.mayBeFull() };
      if (entryPoints.prefix === 'af_') Object.assign(allocator, inspectionOf(exports, host, explain));
      if (!arena) {
        // Such functions report success as 0 or as true, and failure as -1.
        if ((init?.() ?? 0) < 0) return null;
        // A refusal made on its behalf must not count against a promise to serve.
        const spared = guaranteedFit ? allocator : withoutCostlyCalls(allocator, limit);
        return { ...common, allocator: spared, memory: ownView(host.memory, exports) };
      }
      if (host.memory.size > arena.start) return null;
      host.memory.growTo(needed);
      const bytes = host.memory.write(arena.start, arena.end - arena.start).fill(0, arenaLength(heap));
      dirtyArena(bytes, heap, zeroed);
      return init?.(arena.start + heap.base, heap.size)
        ? null
        : { ...common, allocator, memory: arenaView(bytes) };
    } catch (thrown) {
      throw explain(thrown);
    }
  }

  return { open, watchByte: byteWatcher(program, open) };
}
