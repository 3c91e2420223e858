import { arenaLength, dirtOf, dirtyArena } from '../../model/arena.js';
import { isDeliberate } from '../../model/crash.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Instance, Subject, TargetFault } from '../../model/subject.js';
import type { Entries } from '../native/entries.js';
import { checkOf } from '../own-check.js';
import { bindAllocator, type Exported } from '../wasm/allocator.js';
import { Host } from '../wasm/host.js';
import { explaining, readStats, Walker } from '../wasm/inspection.js';
import { instantiate } from '../wasm/instantiate.js';
import { PAGED_BYTES } from '../wasm/layout.js';
import { memoryRecycler } from '../wasm/memory.js';
import { placeArena } from '../wasm/placement.js';
import type { Program } from '../wasm/program.js';
import { byteWatcher, type StoreWatch } from '../wasm/store-watch.js';
import { arenaView } from '../wasm/views.js';
import { addressOf, RESULT_EXPORT, VISITOR_EXPORT } from './build/exports.js';
import { type Explainer, faultExplainer } from './faults.js';
import { Coverage } from './feedback.js';
import { entryPointsOf, functionsOf } from './functions.js';
import { Budget } from './system/budget.js';
import { heapZone, type Image, System } from './system/system.js';

/** Starts each case as a new process would: on a wiped memory, with constructors and then init. */
export class Opener {
  readonly budget = new Budget();
  readonly coverage = new Coverage();
  /** For an `init` that takes a heap, and then hands out blocks from memory of its own. */
  ignoresBase = false;
  readonly watchByte: Subject['watchByte'];
  private readonly explain: Explainer;
  private readonly wipedMemory = memoryRecycler();

  constructor(
    private readonly program: Program,
    private readonly image: Image,
    private readonly entries: Entries,
    private readonly alignment: number,
  ) {
    this.explain = faultExplainer(program);
    this.watchByte = byteWatcher(program, this.start.bind(this));
  }

  readonly open: Subject['open'] = (heap, zeroed) => this.start(heap, zeroed, undefined);

  private start(heap: HeapSpec, zeroed: boolean | undefined, watch: StoreWatch | undefined): Instance | null {
    const { program, image, entries, budget, coverage, alignment } = this;
    const room = { ...program, initialBytes: heapZone(image), maximumBytes: PAGED_BYTES, grows: false };
    const arena = entries.takesHeap ? placeArena(room, heap) : undefined;
    if (arena && arena.end >= PAGED_BYTES) return null;
    const host = new Host(this.wipedMemory(PAGED_BYTES, PAGED_BYTES, arena));
    budget.beginCase(heap.size);
    const system = new System(host, image, budget, zeroed ? 0 : dirtOf(heap), arena, heap);
    coverage.view = host.memory.view;
    coverage.isAddress = (value) => system.isAddress(value);
    const bytes = arena && host.memory.write(arena.start, arena.end - arena.start).fill(0, arenaLength(heap));
    if (bytes) dirtyArena(bytes, heap, zeroed);
    const origin = arena && !this.ignoresBase ? arena.start : 0;
    host.origin = origin;
    const walker = new Walker(host);
    const explain = (thrown: unknown): TargetFault => this.explain(thrown, system);
    try {
      const own = instantiate(watch?.program ?? program, host, {
        system: { ...system.imports(), visit: walker.visit },
        env: coverage.imports,
      });
      watch?.attach(own, host.memory, origin);
      const exports = functionsOf(program, entries, own, system);
      const entryPoints = entryPointsOf(entries);
      const init = entryPoints.init ? (exports[entryPoints.init] as Exported) : undefined;
      if (init && !entries.initSucceeded((arena ? init(arena.start + heap.base, heap.size) : init()) ?? 0))
        return null;
      system.lab?.limitGrowth(heap.size);

      const allocator = bindAllocator({ exports, entryPoints, alignment, origin, explain });
      const { functions } = entries;
      const [check, stats, walk] = [functions.check, functions.stats, functions.walk].map(
        (found) => found && explaining(exports[found.name] as Exported, explain),
      );
      if (check) {
        allocator.check = checkOf(entries, {
          call: () => check(0) ?? 0,
          printed: () => host.output,
          isComplaint: isDeliberate,
        });
      }
      if (stats) allocator.stats = () => readStats(host, stats, addressOf(exports, RESULT_EXPORT));
      if (walk) allocator.walk = () => walker.read(walk, host.loadU32(addressOf(exports, VISITOR_EXPORT)));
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
}
