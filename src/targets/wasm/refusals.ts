import type { Instance } from '../../model/subject.js';
import type { LinearMemory } from './memory.js';

/** An allocator may have a largest block, but one that can grow its memory serves anything below this. */
const LARGE_REQUEST = 2 ** 24;
const SMALL_REQUEST = 2 ** 12;
/** Generous allowances for control data, headers and fragmentation. */
const CONTROL_BYTES = 2 ** 16;
const HEADER_BYTES = 64;
const WASTE_FACTOR = 8;

/** The size of the heap that was given, or how the module comes by its own. */
export type Room = number | 'grows' | 'fixed';

/** Sorts the traps of an allocator that aborts when full: those that can mean "out of memory", and the rest. */
export class RefusalJudge {
  private latest = 0;
  /** What all requests so far would take if nothing were ever reused. */
  private demand = 0;

  constructor(
    private readonly memory: LinearMemory,
    private readonly room: Room,
  ) {}

  noteRequest(bytes: number): void {
    this.latest = bytes;
    this.demand += bytes + HEADER_BYTES;
  }

  mayBeFull(): ReturnType<NonNullable<Instance['mayBeFull']>> {
    if (this.lacksRoom()) return 'yes';
    return this.room === 'grows' && this.latest >= LARGE_REQUEST ? 'if a fresh heap is' : 'no';
  }

  private lacksRoom(): boolean {
    const { room, memory, latest, demand } = this;
    // Nothing tells how much of a fixed memory is heap.
    if (room === 'fixed') return true;
    if (room !== 'grows') return latest > SMALL_REQUEST || CONTROL_BYTES + WASTE_FACTOR * demand > room;
    // It may have seen that growth would fail, without trying. Rounding may double the request.
    return memory.refusedGrowth || memory.size + 2 * latest + CONTROL_BYTES > memory.limit;
  }
}
