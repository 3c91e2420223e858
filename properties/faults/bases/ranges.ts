import type { Allocator, Declarations, Heap } from '../../../src/contract.js';
import { roundUp } from './rounding.js';

export interface Hole {
  start: number;
  end: number;
}

/** Without headers, any gap that holds the rounded request and its padding serves it. */
export const EXACT_FIT: Declarations = {
  guaranteedFit: (size, align) => roundUp(Math.max(size, 1), 8) + Math.max(align - 8, 0),
};

/** First fit over a sorted array of holes. It hands out offsets and never touches the buffer. */
export class Ranges implements Allocator {
  protected holes: Hole[];
  /** The length of each live block, by its pointer. */
  protected readonly lengths = new Map<number, number>();

  constructor(protected readonly heap: Heap) {
    this.holes = [{ start: heap.base, end: heap.base + heap.size }];
  }

  malloc(size: number): number | null {
    return this.alignedAlloc(1, size);
  }

  alignedAlloc(align: number, size: number): number | null {
    const length = this.lengthFor(size);
    const index = this.chooseHole(length, align);
    if (index < 0) return null;
    const ptr = this.placeIn(this.holes[index], length, align);
    this.holes.splice(index, 1, ...this.remainders(this.holes[index], ptr, ptr + length));
    this.lengths.set(ptr, length);
    return ptr;
  }

  free(ptr: number, _size?: number): void {
    this.addHole(ptr, ptr + this.usableSize(ptr));
    this.lengths.delete(ptr);
  }

  usableSize(ptr: number): number {
    return this.lengths.get(ptr) ?? 0;
  }

  protected lengthFor(size: number): number {
    return roundUp(Math.max(size, 1), 8);
  }

  protected fits(hole: Hole, length: number, align: number): boolean {
    return roundUp(hole.start, align) + length <= hole.end;
  }

  protected chooseHole(length: number, align: number): number {
    return this.holes.findIndex((hole) => this.fits(hole, length, align));
  }

  protected placeIn(hole: Hole, _length: number, align: number): number {
    return roundUp(hole.start, align);
  }

  protected remainders(hole: Hole, start: number, end: number): Hole[] {
    const sides = [
      { start: hole.start, end: start },
      { start: end, end: hole.end },
    ];
    return sides.filter((side) => side.end > side.start);
  }

  protected addHole(start: number, end: number): void {
    const index = this.indexAfter(start);
    const joinsBelow = index > 0 && this.holes[index - 1].end === start;
    const joinsAbove = index < this.holes.length && this.holes[index].start === end;
    if (joinsBelow && joinsAbove) this.bridge(index);
    else if (joinsBelow) this.holes[index - 1].end = end;
    else if (joinsAbove) this.holes[index].start = start;
    else this.holes.splice(index, 0, { start, end });
  }

  /** Joins the hole at `index` to the one before it. */
  protected bridge(index: number): void {
    this.holes[index - 1].end = this.holes[index].end;
    this.holes.splice(index, 1);
  }

  /** The index of the first hole that starts at or after `address`. */
  protected indexAfter(address: number): number {
    let low = 0;
    let high = this.holes.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.holes[middle].start < address) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
