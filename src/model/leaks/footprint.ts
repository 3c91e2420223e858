import { type Op, paddedBytes, requestsMemory } from '../operation.js';
import type { Session } from '../session.js';
import type { Memory } from '../subject.js';
import type { Intake } from './figures.js';
import { LARGEST_FIRST_STEP, LEAST_RESERVATION } from './thresholds.js';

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
    const isSetUp = !this.hasMoved && step <= LARGEST_FIRST_STEP;
    this.hasMoved ||= step !== 0;
    if (step < LEAST_RESERVATION || !(isSetUp || this.memory.reservesAddresses)) return;
    const request = `${kind} ${size} ${arg}`;
    if (!this.reservations.has(request)) this.reservations.set(request, step);
  }

  measure({ applied, forgotten, statistics: { served, peakBytes } }: Session): Intake {
    return {
      grown: this.memory.footprint() - this.initial,
      requests: applied.filter(requestsMemory).map(paddedBytes),
      earlier: forgotten,
      reserved: [...this.reservations.values()].reduce((sum, step) => sum + step, 0),
      served,
      peakBytes,
    };
  }
}
