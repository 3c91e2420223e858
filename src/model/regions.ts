import { GUARD_BYTES, growthRoom } from './arena.js';
import type { HeapSpec } from './operation.js';
import type { ResolvedDeclarations } from './subject.js';

/** Addresses, end excluded. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

type Limits = Pick<ResolvedDeclarations, 'minHeap' | 'maxHeap' | 'granularity'>;

/** Which bytes of an arena are heap. All others are guard bytes. */
export class Regions {
  /** One past the last byte of the heap that `create` was given. */
  end: number;
  /** No byte from here on has ever been heap. */
  highestEnd: number;

  constructor(
    private readonly heap: HeapSpec,
    private readonly limits: Limits,
  ) {
    this.end = heap.base + heap.size;
    this.highestEnd = this.end;
  }

  /** By address. */
  get all(): Span[] {
    return [{ start: this.heap.base, end: this.end }];
  }

  get bytes(): number {
    return this.all.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  /** The bytes that must stay as they are, by address. */
  get guards(): Span[] {
    const { all } = this;
    const ends = [...all.map(({ start }) => start), this.highestEnd + GUARD_BYTES];
    return ends.map((end, i) => ({ start: all[i - 1]?.end ?? 0, end }));
  }

  /** How much further the first region may grow. */
  get room(): number {
    const { heap } = this;
    return heap.base + Math.min(heap.size + growthRoom(heap), this.limits.maxHeap) - this.end;
  }

  holds(address: number, length: number): boolean {
    return address >= this.heap.base && address + length <= this.end;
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
