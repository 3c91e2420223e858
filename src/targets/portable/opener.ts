import { arenaLength, dirtOf, dirtyArena } from '../../model/arena.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Instance, Subject, TargetFault } from '../../model/subject.js';
import type { Entries } from '../native/entries.js';
import { bindAllocator, type Exported } from '../wasm/allocator.js';
import type { Span } from '../wasm/binary.js';
import { Host } from '../wasm/host.js';
import { instantiate } from '../wasm/instantiate.js';
import { PAGED_BYTES } from '../wasm/layout.js';
import { LinearMemory } from '../wasm/memory.js';
import { placeArena } from '../wasm/placement.js';
import { type Program, watchedForm } from '../wasm/program.js';
import { RefusalJudge } from '../wasm/refusals.js';
import { StoreWatch } from '../wasm/store-watch.js';
import { arenaView } from '../wasm/views.js';
import { type Explainer, faultExplainer } from './faults.js';
import { Coverage } from './feedback.js';
import { checkOf, entryPointsOf, functionsOf } from './functions.js';
import { Inspection } from './inspection.js';
import { Budget } from './system/budget.js';
import { heapZone, type Image, System } from './system/system.js';

function explaining(target: Exported, explain: (thrown: unknown) => TargetFault): Exported {
  return (argument) => {
    try {
      return target(argument);
    } catch (thrown) {
      throw explain(thrown);
    }
  };
}

/** Starts each case as a new process would: on a wiped memory, with constructors and then init. */
export class Opener {
  readonly budget = new Budget();
  readonly coverage = new Coverage();
  /** For an `init` that takes a heap, and then hands out blocks from memory of its own. */
  ignoresBase = false;
  private readonly explain: Explainer;
  private memory: LinearMemory | undefined;
  private watchedProgram: Program | undefined;

  constructor(
    private readonly program: Program,
    private readonly image: Image,
    private readonly entries: Entries,
    private readonly alignment: number,
  ) {
    this.explain = faultExplainer(program);
  }

  readonly open: Subject['open'] = (heap, zeroed) => this.start(heap, zeroed, undefined);

  readonly watchByte: Subject['watchByte'] = (address) => {
    this.watchedProgram ??= watchedForm(this.program);
    const watch = new StoreWatch(this.watchedProgram, address);
    return {
      open: (heap, zeroed) => this.start(heap, zeroed, watch),
      start: () => watch.start(),
      stop: () => watch.stop(),
    };
  };

  private start(heap: HeapSpec, zeroed: boolean | undefined, watch: StoreWatch | undefined): Instance | null {
    const { program, image, entries, budget, coverage, alignment } = this;
    const room = { ...program, initialBytes: heapZone(image), maximumBytes: PAGED_BYTES, grows: false };
    const arena = entries.takesHeap ? placeArena(room, heap) : undefined;
    if (arena && arena.end >= PAGED_BYTES) return null;
    const host = new Host(this.wipedMemory(arena));
    budget.beginCase(heap.size);
    const system = new System(host, image, budget, zeroed ? 0 : dirtOf(heap), arena, heap);
    coverage.view = host.memory.view;
    coverage.isAddress = (value) => system.isAddress(value);
    const bytes = arena && host.memory.write(arena.start, arena.end - arena.start).fill(0, arenaLength(heap));
    if (bytes) dirtyArena(bytes, heap, zeroed);
    const origin = arena && !this.ignoresBase ? arena.start : 0;
    host.origin = origin;
    const inspection = new Inspection(host);
    const explain = (thrown: unknown): TargetFault => this.explain(thrown, system);
    try {
      const own = instantiate(watch?.program ?? program, host, {
        system: { ...system.imports(), visit: inspection.visit },
        env: coverage.imports,
      });
      watch?.attach(own, host.memory, origin);
      const exports = functionsOf(program, entries, own, system);
      const entryPoints = entryPointsOf(entries);
      const init = entryPoints.init ? (exports[entryPoints.init] as Exported) : undefined;
      if (init && !entries.initSucceeded((arena ? init(arena.start + heap.base, heap.size) : init()) ?? 0))
        return null;
      system.lab?.limitGrowth(heap.size);

      const judge = new RefusalJudge(host.memory, 'fixed');
      const allocator = bindAllocator({ exports, entryPoints, alignment, origin, judge, explain });
      if (entryPoints.check)
        allocator.check = checkOf(entries, exports[entryPoints.check] as Exported, system, explain);
      const [stats, walk] = [entries.functions.stats, entries.functions.walk].map(
        (found) => found && explaining(exports[found.name] as Exported, explain),
      );
      Object.assign(allocator, inspection.methods(exports, stats, walk));
      const wasRefused = (): boolean => budget.hasRefused;
      return {
        allocator,
        system: system.requests(),
        moves: host.moves,
        memory: { ...(bytes && origin ? arenaView(bytes) : system.obtainedMemory()), wasRefused },
      };
    } catch (thrown) {
      throw explain(thrown);
    }
  }

  private wipedMemory(arena: Span | undefined): LinearMemory {
    if (this.memory?.reset(PAGED_BYTES, PAGED_BYTES, arena)) return this.memory;
    // Let go first: making a memory this large prompts the collection that frees the last one.
    this.memory = undefined;
    this.memory = new LinearMemory();
    this.memory.reset(PAGED_BYTES, PAGED_BYTES);
    return this.memory;
  }
}
