import { type Hole, Ranges } from './ranges.js';

/** Takes further regions, and gives up the end of the first. */
export class Elastic extends Ranges {
  /** Of the first region. */
  protected end = this.heap.base + this.heap.size;

  addHeapRegion(base: number, size: number): boolean {
    this.addHole(base, base + size);
    return true;
  }

  shrinkHeap(bytes: number): boolean {
    const end = this.end - bytes;
    if (!this.isFreeFrom(end)) return false;
    this.holes = this.holes.flatMap((hole) => this.cut(hole, end));
    this.end = end;
    return true;
  }

  protected isFreeFrom(address: number): boolean {
    return this.holes.some(({ start, end }) => start <= address && end === this.end);
  }

  /** What is left of a hole once the first region ends at `end`. */
  protected cut(hole: Hole, end: number): Hole[] {
    if (hole.end <= end || hole.end > this.end) return [hole];
    return hole.start < end ? [{ start: hole.start, end }] : [];
  }
}
