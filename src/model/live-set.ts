import { AddressIndex, bucketOf } from './address-index.js';
import type { Block } from './block.js';

export interface Gap {
  readonly start: number;
  readonly end: number;
}

/** The shadow heap: the live blocks by id, by address and by age. Every update takes constant time. */
export class LiveSet {
  count = 0;
  requestedBytes = 0;
  lowest: Block | undefined = undefined;
  /** The span of all addresses ever handed out. Beyond it, an allocator may keep its control data. */
  private spanStart = Number.MAX_SAFE_INTEGER;
  private spanEnd = 0;
  /** No gap is wider, which spares most refusals a scan. */
  private gapBound = 0;
  private readonly index = new AddressIndex();
  private readonly byId: (Block | undefined)[] = [];
  /** Oldest first. Dead blocks stay until they are the majority. */
  private byAge: Block[] = [];
  private firstAlive = 0;

  get(id: number): Block | undefined {
    return id < this.byId.length ? this.byId[id] : undefined;
  }

  /** The highest block that starts at or below `address`. */
  floor(address: number): Block | undefined {
    let block = this.index.floor(bucketOf(address));
    while (block !== undefined && block.ptr > address) block = block.lower;
    return block;
  }

  /** Adds the block, unless it overlaps a live one, which is then returned. */
  add(block: Block): Block | undefined {
    const { ptr, end } = block;
    const lower = this.floor(ptr);
    const higher = lower ? lower.higher : this.lowest;
    if (lower && lower.end > ptr) return lower;
    if (higher && higher.ptr < end) return higher;
    block.lower = lower;
    block.higher = higher;
    if (lower) lower.higher = block;
    else this.lowest = block;
    if (higher) higher.lower = block;
    if (!higher || bucketOf(higher.ptr) !== bucketOf(ptr)) this.index.set(bucketOf(ptr), block);
    if (ptr < this.spanStart || end > this.spanEnd) this.widenSpan(block);
    while (this.byId.length < block.id) this.byId.push(undefined);
    this.byId[block.id] = block;
    this.byAge.push(block);
    this.count++;
    this.requestedBytes += block.size;
    return undefined;
  }

  remove(block: Block): void {
    const { lower, higher } = block;
    const bucket = bucketOf(block.ptr);
    if (lower) lower.higher = higher;
    else this.lowest = higher;
    if (higher) higher.lower = lower;
    if (!higher || bucketOf(higher.ptr) !== bucket) {
      if (lower && bucketOf(lower.ptr) === bucket) this.index.set(bucket, lower);
      else this.index.delete(bucket);
    }
    const gap = (higher ? higher.ptr : this.spanEnd) - (lower ? lower.end : this.spanStart);
    if (gap > this.gapBound) this.gapBound = gap;
    block.live = false;
    block.lower = block.higher = undefined;
    this.byId[block.id] = undefined;
    this.count--;
    this.requestedBytes -= block.size;
    if (this.byAge.length > 2 * this.count + 32) {
      this.byAge = this.oldestFirst();
      this.firstAlive = 0;
    }
  }

  oldestFirst(): Block[] {
    return this.byAge.filter((block) => block.live);
  }

  /** The live blocks from this serial on, oldest first. */
  since(serial: number): Block[] {
    const first = this.byAge.findLastIndex((block) => block.serial < serial) + 1;
    return this.byAge.slice(first).filter((block) => block.live);
  }

  oldest(): Block | undefined {
    if (this.count === 0) return undefined;
    while (!this.byAge[this.firstAlive].live) this.firstAlive++;
    return this.byAge[this.firstAlive];
  }

  newest(): Block | undefined {
    if (this.count === 0) return undefined;
    while (!this.byAge[this.byAge.length - 1].live) this.byAge.pop();
    return this.byAge[this.byAge.length - 1];
  }

  /** The live block nearest to this point, from 0 to 1, in the order of age. */
  at(fraction: number): Block | undefined {
    for (let i = Math.floor(fraction * this.byAge.length); i < this.byAge.length; i++) {
      if (this.byAge[i].live) return this.byAge[i];
    }
    return this.newest();
  }

  /** The gap above `block`, or with no block the one below the lowest. */
  gapAbove(block: Block | undefined): Gap {
    const start = block ? block.end : Math.min(this.spanStart, this.spanEnd);
    return { start, end: (block ? block.higher : this.lowest)?.ptr ?? this.spanEnd };
  }

  /** The widest gap, if it has at least `bytes`. */
  gapOfAtLeast(bytes: number): Gap | undefined {
    if (!(bytes <= this.gapBound)) return undefined;
    let widest = this.gapAbove(undefined);
    for (let block = this.lowest; block; block = block.higher) {
      const width = (block.higher ? block.higher.ptr : this.spanEnd) - block.end;
      if (width > widest.end - widest.start) widest = this.gapAbove(block);
    }
    this.gapBound = widest.end - widest.start;
    return bytes <= this.gapBound ? widest : undefined;
  }

  private widenSpan({ ptr, end, lower, higher }: Block): void {
    this.spanStart = Math.min(this.spanStart, ptr);
    this.spanEnd = Math.max(this.spanEnd, end);
    const below = ptr - (lower ? lower.end : this.spanStart);
    const above = (higher ? higher.ptr : this.spanEnd) - end;
    this.gapBound = Math.max(this.gapBound, below, above);
  }
}
