import { GUARD_BYTES, growthRoom } from './arena.js';
import { withinHeaps } from './limits.js';
import type { HeapSpec } from './operation.js';
import type { ResolvedDeclarations } from './subject.js';

/** Addresses, end excluded. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

type Limits = Pick<ResolvedDeclarations, 'minHeap' | 'maxHeap' | 'granularity'>;

/** The least guard between two regions, and below the lowest. */
export const REGION_GAP = 64;

/** Which bytes of an arena are heap. All others are guard bytes. */
export class Regions {
  /** One past the last byte of the heap that `create` was given. */
  end: number;
  /** No byte from here on has ever been heap. */
  highestEnd: number;
  private others: Span[] = [];

  constructor(
    private readonly heap: HeapSpec,
    private readonly limits: Limits,
  ) {
    this.end = heap.base + heap.size;
    this.highestEnd = this.end;
  }

  /** By address. */
  get all(): Span[] {
    const first = { start: this.heap.base, end: this.end };
    return this.others.length === 0 ? [first] : [first, ...this.others].sort((a, b) => a.start - b.start);
  }

  get bytes(): number {
    return this.all.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  /** The bytes that must stay as they are, by address. */
  get guards(): Span[] {
    const guards: Span[] = [];
    let start = 0;
    for (const region of this.all) {
      guards.push({ start, end: region.start });
      start = region.end;
    }
    guards.push({ start, end: this.highestEnd + GUARD_BYTES });
    return guards;
  }

  /** How much further the first region may grow. */
  get room(): number {
    const { heap } = this;
    const obstacles = this.others
      .filter(({ start }) => start > heap.base)
      .map(({ start }) => start - REGION_GAP);
    return (
      Math.min(heap.base + Math.min(heap.size + growthRoom(heap), this.limits.maxHeap), ...obstacles) -
      this.end
    );
  }

  /** The stretches that a further region may lie in. */
  get openings(): Span[] {
    const { all, heap } = this;
    const ends = [...all.map(({ start }) => start - REGION_GAP), heap.reach ?? 0];
    return ends
      .map((end, i) => ({ start: (all[i - 1]?.end ?? 0) + REGION_GAP, end }))
      .filter(({ start, end }) => start < end);
  }

  /** Whether the range lies within one region. */
  holds(address: number, length: number): boolean {
    if (address >= this.heap.base && address + length <= this.end) return true;
    return this.others.some(({ start, end }) => address >= start && address + length <= end);
  }

  mayAdd(base: number, size: number): boolean {
    const isOpen = this.openings.some(({ start, end }) => base >= start && base + size <= end);
    return isOpen && withinHeaps({ base, size }, this.limits);
  }

  mayShrink(bytes: number): boolean {
    const { base } = this.heap;
    return (
      bytes > 0 &&
      withinHeaps({ base, size: this.end - base - bytes }, { ...this.limits, maxHeap: this.end - base })
    );
  }

  add(region: Span): void {
    this.others.push(region);
    this.highestEnd = Math.max(this.highestEnd, region.end);
  }

  remove(region: Span): void {
    this.others = this.others.filter((other) => other !== region);
  }

  mayGrow(bytes: number): boolean {
    return bytes > 0 && bytes <= this.room && bytes % this.limits.granularity === 0;
  }

  moveEnd(bytes: number): void {
    this.end += bytes;
    this.highestEnd = Math.max(this.highestEnd, this.end);
  }

  toString(): string {
    return this.all.map(({ start, end }) => `${start}..${end}`).join(', ');
  }
}
