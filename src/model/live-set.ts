import { BitSet } from './bit-set.js';
import { type Block, BlockTable, overlap } from './block.js';
import type { Span } from './regions.js';

/** The shadow heap: the live blocks by id, by address and by age. Every update takes constant time. */
export class LiveSet {
  count = 0;
  requestedBytes = 0;
  /** The span of all addresses ever handed out. Beyond it, an allocator may keep its control data. */
  private spanStart = Number.MAX_SAFE_INTEGER;
  private spanEnd = 0;
  /** No gap is wider, which spares most refusals a scan. Kept up from the first one on. */
  private gapBound = Number.POSITIVE_INFINITY;
  /** A block that starts at address a has the key 2a + 1 here; one that ends there, 2a. */
  private readonly edges = new BitSet();
  private readonly blocks = new BlockTable();
  /** Pairs of id and serial, oldest first. Dead blocks stay until they are in the way. */
  private readonly byAge: number[] = [];
  private ageEnd = 0;
  private firstAlive = 0;
  /** The id of the block at each pointer. Only an allocator that moves blocks needs it, so it is made on first use. */
  private ids: Map<number, number> | undefined;

  /** The bytes from the lowest address ever handed out to the highest. */
  get span(): number {
    return Math.max(0, this.spanEnd - this.spanStart);
  }

  has(id: number): boolean {
    return this.blocks.has(id);
  }

  get(id: number): Block | undefined {
    return this.blocks.get(id);
  }

  /** Adds the block, unless it overlaps a live one, which is then returned. */
  add(block: Block): Block | undefined {
    const other = this.place(block);
    if (other) return other;
    this.byAge[this.ageEnd++] = block.id;
    this.byAge[this.ageEnd++] = block.serial;
    return undefined;
  }

  remove(block: Block): void {
    this.lift(block);
    if (this.ageEnd > 8 * this.count + 64) this.compact(0);
  }

  /** Like `add`, for a block that was lifted and keeps its age. */
  place(block: Block): Block | undefined {
    const { ptr, end } = block;
    const edge = this.edges.floor(2 * end - 1);
    if (edge > 2 * ptr || (edge >= 0 && (edge & 1) === 1)) {
      return this.byAddress().find((other) => overlap(block, other));
    }
    if (ptr < this.spanStart || end > this.spanEnd) {
      this.spanStart = Math.min(this.spanStart, ptr);
      this.spanEnd = Math.max(this.spanEnd, end);
      this.noteGap(ptr);
    }
    this.edges.add(2 * ptr + 1);
    this.edges.add(2 * end);
    this.blocks.add(block);
    this.ids?.set(ptr, block.id);
    this.count++;
    this.requestedBytes += block.size;
    return undefined;
  }

  /** Takes a block out, to be placed elsewhere before anything else is asked. */
  lift(block: Block): void {
    this.ids?.delete(block.ptr);
    this.edges.delete(2 * block.ptr + 1);
    this.edges.delete(2 * block.end);
    this.blocks.delete(block.id);
    this.count--;
    this.requestedBytes -= block.size;
    this.noteGap(block.ptr);
  }

  startingAt(ptr: number): Block | undefined {
    this.ids ??= new Map(this.oldestFirst().map((block) => [block.ptr, block.id]));
    const id = this.ids.get(ptr);
    return id === undefined ? undefined : this.get(id);
  }

  /** Narrows the span to the live blocks, as control data may now lie where dead ones did. */
  forgetDeadAddresses(): void {
    this.spanStart = this.startAbove(0) ?? Number.MAX_SAFE_INTEGER;
    this.spanEnd = this.endBelow(this.spanEnd) ?? 0;
  }

  /** The live blocks from this serial on, oldest first. */
  since(serial: number): Block[] {
    const { byAge } = this;
    let from = this.ageEnd;
    while (from > 0 && byAge[from - 1] >= serial) from -= 2;
    this.compact(from);
    const blocks: Block[] = [];
    for (let at = from; at < this.ageEnd; at += 2) blocks.push(this.get(byAge[at]) as Block);
    return blocks;
  }

  oldestFirst(): Block[] {
    return this.since(0);
  }

  byAddress(): Block[] {
    return this.since(0).sort((a, b) => a.ptr - b.ptr);
  }

  oldest(): Block | undefined {
    if (this.count === 0) return undefined;
    while (!this.isAlive(this.firstAlive)) this.firstAlive += 2;
    return this.get(this.byAge[this.firstAlive]);
  }

  newest(): Block | undefined {
    const { byAge } = this;
    if (this.count === 0) return undefined;
    while (!this.isAlive(this.ageEnd - 2)) this.ageEnd -= 2;
    return this.get(byAge[this.ageEnd - 2]);
  }

  /** The live block nearest to this point, from 0 to 1, in the order of age. */
  at(fraction: number): Block | undefined {
    const { byAge } = this;
    for (let at = 2 * Math.floor((fraction * this.ageEnd) / 2); at < this.ageEnd; at += 2) {
      if (this.isAlive(at)) return this.get(byAge[at]);
    }
    return this.newest();
  }

  /** The highest block that starts at or below `address`. This one takes linear time. */
  floor(address: number): Block | undefined {
    const below = this.since(0).filter(({ ptr }) => ptr <= address);
    return below.reduce<Block | undefined>(
      (best, block) => (best && best.ptr > block.ptr ? best : block),
      undefined,
    );
  }

  /** Where the nearest block up to `address` ends, or undefined if there is none. No block may span `address`. */
  endBelow(address: number): number | undefined {
    const edge = this.edges.floor(2 * address);
    return edge < 0 ? undefined : edge / 2;
  }

  /** Where the nearest block from `address` on starts, or undefined if there is none. */
  startAbove(address: number): number | undefined {
    const edge = this.edges.ceiling(2 * address + 1);
    return edge < 0 ? undefined : (edge - 1) / 2;
  }

  /** The gap that holds or touches `address`, which no block may span. It may be empty. */
  gapAt(address: number): Span {
    return {
      start: this.endBelow(address) ?? Math.min(this.spanStart, this.spanEnd),
      end: this.startAbove(address) ?? this.spanEnd,
    };
  }

  /** The widest gap that `counts`, if it has at least `bytes`. */
  gapOfAtLeast(bytes: number, counts: (gap: Span) => boolean = () => true): Span | undefined {
    if (!(bytes <= this.gapBound)) return undefined;
    let gap = this.gapAt(0);
    let widest = counts(gap) ? gap : { start: 0, end: 0 };
    while (gap.end < this.spanEnd) {
      const start = this.edges.ceiling(2 * gap.end + 2) / 2;
      gap = { start, end: this.startAbove(start) ?? this.spanEnd };
      if (gap.end - gap.start > widest.end - widest.start && counts(gap)) widest = gap;
    }
    this.gapBound = widest.end - widest.start;
    return bytes <= this.gapBound ? widest : undefined;
  }

  private noteGap(address: number): void {
    if (this.gapBound === Number.POSITIVE_INFINITY) return;
    const { start, end } = this.gapAt(address);
    this.gapBound = Math.max(this.gapBound, end - start);
  }

  private isAlive(at: number): boolean {
    return this.blocks.serialOf(this.byAge[at]) === this.byAge[at + 1];
  }

  private compact(from: number): void {
    const { byAge } = this;
    let kept = from;
    for (let at = from; at < this.ageEnd; at += 2) {
      if (!this.isAlive(at)) continue;
      byAge[kept++] = byAge[at];
      byAge[kept++] = byAge[at + 1];
    }
    this.ageEnd = kept;
    this.firstAlive = Math.min(this.firstAlive, from);
  }
}
