import type { Heap, Stats, WalkedBlock } from '../../contract.js';
import { alignUp, hex, isPowerOfTwo, isSizeUpTo } from '../parts/arithmetic.js';
import type { Inner } from '../parts/inner.js';
import { FRESH, type GuardedBlock, Patterns } from './patterns.js';
import { describeBlock, differenceOf, heapMap, leakReport, totalSize } from './reports.js';
import type { Checkpoint, CheckpointDifference, DebugOptions } from './types.js';

export interface DebugSettings extends Required<DebugOptions> {
  lifo: boolean;
}

interface DebugMark {
  readonly inner: unknown;
  readonly lastNumber: number;
}

type Entry = (...args: never[]) => unknown;

/** The stack frame that called `entry`. */
function callerOf(entry: Entry): string | undefined {
  const holder: { stack?: string } = {};
  Error.captureStackTrace(holder, entry);
  return holder.stack?.split('\n')[1]?.replace(/^\s*at /, '');
}

/**
 * A block is live, then in quarantine, and only then does the inner allocator get it back.
 *
 * - The quarantine is emptied before any refusal, so it never costs capacity.
 * - It is emptied in the order of freeing, before a mark, and in a stack before any allocation, so the inner
 *   allocator sees an order that it allows.
 */
export class DebugHeap {
  /** By pointer, oldest first. */
  private readonly live = new Map<number, GuardedBlock>();
  private readonly quarantine: GuardedBlock[] = [];
  private readonly patterns: Patterns;
  private quarantinedBytes = 0;
  private usedBytes = 0;
  private lastNumber = 0;

  constructor(
    private readonly heap: Heap,
    private readonly inner: Inner,
    private readonly settings: DebugSettings,
  ) {
    this.patterns = new Patterns(heap.buffer, settings.guardBytes);
  }

  malloc(size: number): number | null {
    return this.allocate(size, 1, FRESH, this.malloc);
  }

  calloc(count: number, size: number): number | null {
    return count >= 0 ? this.allocate(count * size, 1, 0, this.calloc) : null;
  }

  alignedAlloc(align: number, size: number): number | null {
    return isPowerOfTwo(align) ? this.allocate(size, align, FRESH, this.alignedAlloc) : null;
  }

  /** Always moves the block, so that a stale pointer to it shows. A stack resizes its top block instead. */
  realloc(ptr: number, size: number): number | null {
    const block = this.intactBlock(ptr, 'realloc');
    if (this.settings.lifo) return this.resize(block, size);
    const moved = this.allocate(size, block.align, FRESH, this.realloc);
    if (moved === null) return null;
    this.patterns.copy(moved, ptr, Math.min(block.size, size));
    this.free(ptr);
    return moved;
  }

  free(ptr: number): void {
    const block = this.intactBlock(ptr, 'free');
    this.retire(block);
    this.quarantine.push(block);
    this.quarantinedBytes += this.footprint(block);
    const limit = this.settings.quarantineBytes;
    const kept = limit > 0 ? 1 : 0;
    while (this.quarantinedBytes > limit && this.quarantine.length > kept) this.evictOldest();
  }

  usableSize(ptr: number): number {
    return this.liveBlock(ptr, 'usableSize').size;
  }

  reset(): void {
    this.retireAfter(0);
    this.inner.allocator.reset?.();
  }

  mark(): DebugMark {
    this.flush();
    return { inner: this.inner.allocator.mark?.(), lastNumber: this.lastNumber };
  }

  release(mark: DebugMark): void {
    this.retireAfter(mark.lastNumber);
    this.inner.allocator.release?.(mark.inner);
  }

  grow(bytes: number): void {
    this.inner.allocator.grow?.(bytes);
    this.heap.size += bytes;
  }

  /** The free figures are left out: they depend on what emptying the quarantine would merge. */
  stats(): Stats {
    return { liveBlocks: this.live.size, usedBytes: this.usedBytes };
  }

  walk(): WalkedBlock[] {
    const entries = (blocks: Iterable<GuardedBlock>, free: boolean): WalkedBlock[] =>
      Array.from(blocks, (block) => ({ offset: block.ptr - block.front, size: this.footprint(block), free }));
    const blocks = entries(this.live.values(), false).concat(entries(this.quarantine, true));
    return blocks.sort((left, right) => left.offset - right.offset);
  }

  check(): void {
    for (const block of this.live.values()) this.verify(block, false);
    for (const block of this.quarantine) this.verify(block, true);
    try {
      this.inner.allocator.check?.();
    } catch (cause) {
      throw new Error(`${this.settings.name}: ${cause instanceof Error ? cause.message : cause}`, { cause });
    }
  }

  breakOn(number: number): void {
    this.settings.breakOn = number;
  }

  checkpoint(): Checkpoint {
    const blocks = Array.from(this.live.values(), ({ front, align, ...block }) => block);
    return { blocks, bytes: totalSize(blocks) };
  }

  difference(from: Checkpoint, to = this.checkpoint()): CheckpointDifference {
    return differenceOf(from, to);
  }

  leakReport(since?: Checkpoint): string {
    return leakReport(
      this.settings.name,
      since ? this.difference(since).allocated : this.checkpoint().blocks,
    );
  }

  heapMap(rows = 8): string {
    const blocks = { live: this.live.values(), quarantined: this.quarantine };
    return heapMap({ ...this.heap, name: this.settings.name, ...blocks }, rows);
  }

  private allocate(size: number, align: number, fill: number, entry: Entry): number | null {
    if (!isSizeUpTo(size, Number.MAX_SAFE_INTEGER)) return null;
    const { guardBytes, lifo } = this.settings;
    const front = alignUp(guardBytes, Math.max(align, this.inner.limits.alignment));
    const total = front + size + guardBytes;
    if (lifo) this.flush();
    let start = this.inner.allocate(total, align);
    if (start === null && this.quarantine.length > 0) {
      this.flush();
      start = this.inner.allocate(total, align);
    }
    return start === null ? null : this.admit({ ptr: start + front, size, front, align }, fill, 0, entry);
  }

  private resize(block: GuardedBlock, size: number): number | null {
    if (!isSizeUpTo(size, Number.MAX_SAFE_INTEGER)) return null;
    this.flush();
    const { ptr, front, align } = block;
    const oldTotal = this.footprint(block);
    const start = this.inner.realloc(ptr - front, oldTotal - block.size + size, oldTotal, align);
    if (start === null) return null;
    this.forget(block);
    return this.admit({ ptr: start + front, size, front, align }, FRESH, block.size, this.realloc);
  }

  private admit(place: Omit<GuardedBlock, 'number'>, fill: number, kept: number, entry: Entry): number {
    const { callSites, breakOn, onBreak } = this.settings;
    const { ptr, size, front, align } = place;
    const site = callSites ? callerOf(entry) : undefined;
    const block = { number: ++this.lastNumber, ptr, size, site, front, align };
    this.patterns.dress(block, fill, kept);
    this.live.set(ptr, block);
    this.usedBytes += size;
    if (block.number === breakOn) onBreak({ number: block.number, ptr, size, site });
    return ptr;
  }

  private forget(block: GuardedBlock): void {
    this.live.delete(block.ptr);
    this.usedBytes -= block.size;
  }

  private retire(block: GuardedBlock): void {
    this.forget(block);
    this.patterns.poison(block);
  }

  /** For blocks that the inner allocator is about to free all at once. */
  private retireAfter(number: number): void {
    this.flush();
    const blocks = [...this.live.values()].filter((block) => block.number > number);
    for (const block of blocks) this.verify(block, false);
    for (const block of blocks) this.retire(block);
  }

  private flush(): void {
    while (this.quarantine.length > 0) this.evictOldest();
  }

  private evictOldest(): void {
    const [block] = this.quarantine;
    this.verify(block, true);
    this.quarantine.shift();
    this.quarantinedBytes -= this.footprint(block);
    this.inner.free(block.ptr - block.front, this.footprint(block), block.align);
  }

  private footprint(block: GuardedBlock): number {
    return block.front + block.size + this.settings.guardBytes;
  }

  private intactBlock(ptr: number, call: string): GuardedBlock {
    const block = this.liveBlock(ptr, call);
    this.verify(block, false);
    return block;
  }

  private liveBlock(ptr: number, call: string): GuardedBlock {
    return this.live.get(ptr) ?? this.fail(this.explainStray(ptr, call));
  }

  private explainStray(ptr: number, call: string): string {
    const freed = this.quarantine.find((block) => block.ptr === ptr);
    if (freed) return `${call === 'free' ? 'double free' : `${call} after free`} of ${describeBlock(freed)}`;
    const around = [...this.live.values()].find((block) => ptr > block.ptr && ptr < block.ptr + block.size);
    const reason = around
      ? `it is at offset ${ptr - around.ptr} of ${describeBlock(around)}`
      : 'it was never allocated here, or was freed and has left the quarantine';
    return `invalid ${call} of ${hex(ptr)}: ${reason}`;
  }

  private verify(block: GuardedBlock, freed: boolean): void {
    const damage = this.patterns.damage(block, freed);
    if (damage) this.fail(damage);
  }

  private fail(problem: string): never {
    throw new Error(`${this.settings.name}: ${problem}`);
  }
}
