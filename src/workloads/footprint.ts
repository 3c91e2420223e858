export const PAGE_SIZE = 4096;

interface Placement {
  readonly ptr: number;
  readonly size: number;
  readonly usable: number;
  /** The steps at which it was made and ended. */
  readonly from: number;
  until: number;
}

/**
 * Follows where an allocator puts its blocks. Memory is counted in the pages that blocks have ever lain in,
 * which is fair to any placement (bottom up, top down, several arenas) and needs nothing from the target.
 */
export class Footprint {
  private readonly pages = new Set<number>();
  private readonly history: Placement[] = [];
  private readonly live = new Map<number, Placement>();
  private liveBytes = 0;
  private peakBytes = 0;
  private peakStep = 0;

  place(step: number, block: number, ptr: number, size: number, usable: number): void {
    this.remove(step, block);
    const placement = { ptr, size, usable, from: step, until: Number.POSITIVE_INFINITY };
    this.history.push(placement);
    this.live.set(block, placement);
    this.liveBytes += size;
    if (this.liveBytes > this.peakBytes) [this.peakBytes, this.peakStep] = [this.liveBytes, step];
    for (let page = Math.floor(ptr / PAGE_SIZE); page * PAGE_SIZE < ptr + usable; page++)
      this.pages.add(page);
  }

  remove(step: number, block: number): void {
    const placement = this.live.get(block);
    if (!placement) return;
    placement.until = step;
    this.liveBytes -= placement.size;
    this.live.delete(block);
  }

  bytes(): number {
    return this.pages.size * PAGE_SIZE;
  }

  /** The most requested bytes live at once, as a share of the memory used. */
  utilisation(): number {
    return this.peakBytes / this.bytes();
  }

  /** The share of the memory used that neither blocks nor their headers filled, even at the peak. */
  fragmentation(): number {
    const blocks = this.history
      .filter(({ from, until }) => from <= this.peakStep && this.peakStep < until)
      .sort((left, right) => left.ptr - right.ptr);
    const gaps = blocks.slice(1).map((block, i) => block.ptr - blocks[i].ptr - blocks[i].usable);
    // What separates even the closest neighbours is a header, not a hole.
    const header = gaps.reduce((least, gap) => Math.min(least, gap), gaps[0] ?? 0);
    let holes = this.bytes();
    for (const block of blocks) holes -= block.usable + Math.min(header, PAGE_SIZE);
    return Math.min(Math.max(holes / this.bytes(), 0), 1);
  }
}
