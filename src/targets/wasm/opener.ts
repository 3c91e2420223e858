import { arenaLength, dirtyArena } from '../../model/arena.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Instance, ResolvedDeclarations, Subject, TargetFault } from '../../model/subject.js';
import { bindAllocator, type Exported } from './allocator.js';
import type { Span } from './binary.js';
import { withoutCostlyCalls } from './costly-calls.js';
import type { EntryPoints } from './entry-points.js';
import { Host } from './host.js';
import { inspectionOf } from './inspection.js';
import { instantiate } from './instantiate.js';
import { MAX_BYTES, PAGE_BYTES } from './layout.js';
import { LinearMemory } from './memory.js';
import { placeArena } from './placement.js';
import { type Program, watchedForm } from './program.js';
import { RefusalJudge } from './refusals.js';
import { StoreWatch } from './store-watch.js';
import { trapExplainer } from './traps.js';
import { arenaView, ownView } from './views.js';

export interface Settings {
  readonly entryPoints: EntryPoints;
  readonly declarations: ResolvedDeclarations;
}

/** Each case gets a new instance, and so new globals and tables, on a wiped memory. */
export function opener(program: Program, settings: Settings): Pick<Subject, 'open' | 'watchByte'> {
  const { entryPoints, declarations } = settings;
  const { alignment, guaranteedFit } = declarations;
  const explainTrap = trapExplainer(program);
  let memory: LinearMemory | undefined;
  let watchedProgram: Program | undefined;

  function wipedMemory(limit: number, arena: Span | undefined): LinearMemory {
    if (memory?.reset(program.initialBytes, limit, arena)) return memory;
    // Let go first: making a memory this large prompts the collection that frees the last one.
    memory = undefined;
    memory = new LinearMemory();
    memory.reset(program.initialBytes, limit);
    return memory;
  }

  function open(heap: HeapSpec, zeroed?: boolean, watch?: StoreWatch): Instance | null {
    const arena = entryPoints.takesHeap ? placeArena(program, heap) : undefined;
    // A spare page follows the arena, for a runtime that marks the end of memory.
    const needed = arena ? arena.end + PAGE_BYTES : program.initialBytes;
    if (needed > MAX_BYTES) return null;
    // What the host adds does not count against the module's maximum.
    const limit = Math.min(needed + program.maximumBytes - program.initialBytes, MAX_BYTES);
    const host = new Host(wipedMemory(limit, arena));
    host.origin = arena?.start ?? 0;
    const explain = (thrown: unknown): TargetFault => explainTrap(thrown, host);
    try {
      const exports = instantiate(watch?.program ?? program, host);
      watch?.attach(exports, host.memory, arena?.start ?? 0);
      const init = entryPoints.init ? (exports[entryPoints.init] as Exported) : undefined;
      const room = arena ? heap.size : program.grows ? 'grows' : 'fixed';
      const judge = new RefusalJudge(host.memory, room);
      const mayBeFull = judge.mayBeFull.bind(judge);
      const allocator = bindAllocator({
        exports,
        entryPoints,
        alignment,
        origin: host.origin,
        judge,
        explain,
      });
      const system = host.memory.requests;
      if (entryPoints.prefix === 'af_') Object.assign(allocator, inspectionOf(exports, host, explain));
      if (!arena) {
        // Such functions report success as 0 or as true, and failure as -1.
        if ((init?.() ?? 0) < 0) return null;
        // A refusal made on its behalf must not count against a promise to serve.
        const spared = guaranteedFit ? allocator : withoutCostlyCalls(allocator, limit);
        return {
          allocator: spared,
          system,
          memory: ownView(host.memory, exports),
          moves: host.moves,
          mayBeFull,
        };
      }
      if (host.memory.size > arena.start) return null;
      host.memory.growTo(needed);
      const bytes = host.memory.write(arena.start, arena.end - arena.start).fill(0, arenaLength(heap));
      dirtyArena(bytes, heap, zeroed);
      return init?.(arena.start + heap.base, heap.size)
        ? null
        : { allocator, system, memory: arenaView(bytes), moves: host.moves, mayBeFull };
    } catch (thrown) {
      throw explain(thrown);
    }
  }

  return {
    open,
    watchByte(address) {
      watchedProgram ??= watchedForm(program);
      const watch = new StoreWatch(watchedProgram, address);
      return {
        open: (heap, zeroed) => open(heap, zeroed, watch),
        start: () => watch.start(),
        stop: () => watch.stop(),
      };
    },
  };
}
