import { plural } from './describe.js';
import { type Op, requestedBytes, requestsMemory } from './operation.js';
import type { Memory } from './subject.js';
import { violate } from './violation.js';

const ALLOWANCE = 128 * 2 ** 20;
const ALLOWANCE_PER_REQUEST = 16384;
const LEAST_RESERVATION = 16 * 2 ** 20;

/** Follows how much memory a heap that grows by itself has taken, to hold that against what was asked of it. */
export class Footprint {
  private readonly initial: number;
  private last: number;
  private hasMoved = false;
  /** An allocator may set address space aside for each of its size classes, and touch little of it. */
  private readonly reservations = new Map<string, number>();

  constructor(private readonly memory: Memory) {
    this.initial = memory.footprint();
    this.last = this.initial;
  }

  /** The heap took memory from the system, and has given all of it back. */
  get isReturned(): boolean {
    return this.hasMoved && this.memory.footprint() <= this.initial;
  }

  afterRequest({ kind, size, arg }: Op): void {
    const step = this.memory.footprint() - this.last;
    this.last += step;
    this.hasMoved ||= step !== 0;
    if (step < LEAST_RESERVATION) return;
    const request = `${kind} ${size} ${arg}`;
    if (!this.reservations.has(request)) this.reservations.set(request, step);
  }

  /** It may take a generous multiple of all that was ever asked of it, which no fragmentation or caching can exceed. */
  check(ops: readonly Op[], served: number, peakBytes: number): void {
    let limit = ALLOWANCE;
    for (const reserved of this.reservations.values()) limit += reserved;
    for (const op of ops) {
      if (requestsMemory(op))
        limit += 4 * Math.min(Number(requestedBytes(op)), 2 ** 34) + ALLOWANCE_PER_REQUEST;
    }
    const grown = this.memory.footprint() - this.initial;
    if (grown <= limit) return;
    const need = `${plural(served, 'request')} with at most ${plural(peakBytes, 'byte')} live`;
    violate('leak', `the heap grew by ${plural(grown, 'byte')} for ${need}`, {
      site: 'footprint',
      probe: { type: 'footprint', limit },
    });
  }
}
