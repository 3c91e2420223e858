import assert from 'node:assert';
import type { Allocator, Heap, Stats, Target } from '../../src/contract.js';

const GUARD = 64;
const DIRT = 0xa5;
export const GROWTH_ROOM = 2 ** 15;

export interface Block {
  readonly ptr: number;
  readonly size: number;
  readonly usable: number;
  readonly align: number;
  readonly serial: number;
}

export function dirtyHeap(size: number, offset: number): Heap {
  const base = 4096 + offset;
  const bytes = new Uint8Array(base + size + GROWTH_ROOM + GUARD).fill(DIRT);
  return { buffer: bytes.buffer, base, size };
}

/** The model of the hand-written harness: the live blocks, and the checks made after each call. */
export class Model {
  readonly bytes: Uint8Array;
  readonly alignment: number;
  /** Oldest first. */
  readonly live: Block[] = [];
  readonly marks: { token: unknown; liveBlocks: number }[] = [];
  readonly firstStats: Stats | undefined;
  end: number;
  /** After a misuse the allocator owes nothing more. */
  misused = false;
  private readonly byAddress: Block[] = [];
  private serial = 0;

  constructor(
    readonly target: Target,
    readonly heap: Heap,
    readonly allocator: Allocator,
  ) {
    this.bytes = new Uint8Array(heap.buffer);
    this.alignment = target.alignment ?? 8;
    this.end = heap.base + heap.size;
    this.firstStats = allocator.stats?.();
  }

  /** A block that may be freed or resized now, if there is one. */
  pick(index: number): Block | undefined {
    const oldest = this.marks.at(-1)?.liveBlocks ?? 0;
    const choices = this.live.length - oldest;
    if (choices === 0) return undefined;
    return this.target.freeOrder === 'lifo' ? this.live.at(-1) : this.live[oldest + (index % choices)];
  }

  /** Checks the result of a request. `inspect` sees the block before the canary is written over it. */
  admit(ptr: number | null, size: number, align: number, inspect?: (ptr: number) => void): void {
    if (!ptr) {
      assert(!this.hasGap(this.target.guaranteedFit?.(size, align) ?? Infinity), 'false-oom');
      return;
    }
    assert(ptr % align === 0, 'misaligned');
    const usable = this.allocator.usableSize?.(ptr) ?? size;
    assert(usable >= size, 'usable-size');
    assert(ptr >= this.heap.base && ptr + usable <= this.end, 'out-of-bounds');
    const index = this.indexOf(ptr);
    const below = this.byAddress[index - 1];
    const above = this.byAddress[index];
    assert(!below || below.ptr + below.usable <= ptr, 'overlap');
    assert(!above || ptr + Math.max(usable, 1) <= above.ptr, 'overlap');
    inspect?.(ptr);
    const block = { ptr, size, usable, align, serial: ++this.serial };
    for (let at = 0; at < usable; at++) this.bytes[ptr + at] = canary(block, at);
    this.byAddress.splice(index, 0, block);
    this.live.push(block);
  }

  holdsCanary(block: Block, ptr = block.ptr, length = block.usable): boolean {
    for (let at = 0; at < length; at++) if (this.bytes[ptr + at] !== canary(block, at)) return false;
    return true;
  }

  forget(block: Block): void {
    this.byAddress.splice(this.indexOf(block.ptr), 1);
    this.live.splice(this.live.lastIndexOf(block), 1);
  }

  /** Checks and forgets all but the oldest `kept` blocks. */
  forgetAfter(kept: number): void {
    for (const block of this.live.slice(kept).reverse()) {
      assert(this.holdsCanary(block), 'canary');
      this.forget(block);
    }
  }

  free(block: Block): void {
    assert(this.holdsCanary(block), 'canary');
    this.forget(block);
    this.allocator.free(block.ptr, block.size, block.align);
  }

  checkGuards(): void {
    for (let at = 0; at < GUARD; at++) {
      assert(this.bytes[this.heap.base - 1 - at] === DIRT && this.bytes[this.end + at] === DIRT, 'canary');
    }
  }

  checkReports(): void {
    this.allocator.check?.();
    const stats = this.allocator.stats?.();
    if (stats?.liveBlocks !== undefined) assert(stats.liveBlocks === this.live.length, 'stats');
    if (stats?.usedBytes !== undefined) {
      assert(stats.usedBytes >= this.live.reduce((sum, { size }) => sum + size, 0), 'stats');
    }
    if (!this.allocator.walk) return;
    const walked = [...this.allocator.walk()].sort((a, b) => a.offset - b.offset);
    for (let index = 1; index < walked.length; index++) {
      assert(walked[index - 1].offset + walked[index - 1].size <= walked[index].offset, 'walk');
    }
    const used = walked.filter((entry) => !entry.free);
    assert(used.length === this.live.length, 'walk');
    for (const [index, { ptr, size }] of this.byAddress.entries()) {
      assert(used[index].offset <= ptr && ptr + size <= used[index].offset + used[index].size, 'walk');
    }
  }

  private hasGap(length: number): boolean {
    let start = this.heap.base;
    for (const { ptr, usable } of this.byAddress) {
      if (ptr - start >= length) return true;
      start = ptr + usable;
    }
    return this.end - start >= length;
  }

  private indexOf(ptr: number): number {
    let first = 0;
    for (let last = this.byAddress.length; first < last; ) {
      const probe = (first + last) >> 1;
      if (this.byAddress[probe].ptr >= ptr) last = probe;
      else first = probe + 1;
    }
    return first;
  }
}

function canary(block: Block, at: number): number {
  return (block.serial * 73 + at * 7 + (at >> 8)) & 0xff;
}
