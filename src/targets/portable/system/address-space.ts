import { GRANULE_SHIFT, PAGE_FLAGS, PAGED_BYTES } from '../../wasm/layout.js';
import type { LinearMemory } from '../../wasm/memory.js';

/**
 * A 32-bit build sees a process's address space, in which only the pages that it was given can be touched:
 *
 *     0       1 MiB   9 MiB                                                          3.5 GiB
 *     | none  | stack | globals |  | sbrk ... | libc's heap ... | the case's heap, mappings ... |
 */

export const MIB = 2 ** 20;
export const PAGE = 2 ** GRANULE_SHIFT;
export const STACK_START = MIB;
export const STACK_END = STACK_START + 8 * MIB;
/** The room for the program break, and again for libc's heap. */
export const ZONE_BYTES = 512 * MIB;

/** Beside the flags that the guards test: nothing else may be put on the page, and `mmap` put it there. */
export const TAKEN = 4;
export const MAPPED = 8;
export const ACCESSIBLE = TAKEN | PAGE_FLAGS.read | PAGE_FLAGS.write;

export const pageUp = (address: number): number => Math.ceil(address / PAGE) * PAGE;

/** The flags of each page. Ranges start on a page, and are rounded up at their end. */
export class AddressSpace {
  private readonly flags: Buffer;

  constructor(readonly memory: LinearMemory) {
    this.flags = memory.pageFlags.fill(0);
  }

  /** A view of the flags of each page that the range touches. */
  pagesOf(start: number, end: number): Buffer {
    return this.flags.subarray(Math.floor(start / PAGE), Math.ceil(end / PAGE));
  }

  /** Whether the flags of every page, of those in `mask`, are just `wanted`. */
  isAll(start: number, end: number, mask: number, wanted = mask): boolean {
    if (end > PAGED_BYTES) return false;
    for (let page = Math.floor(start / PAGE); page * PAGE < end; page++)
      if ((this.flags[page] & mask) !== wanted) return false;
    return true;
  }

  isFree(start: number, end: number): boolean {
    return this.isAll(start, end, TAKEN, 0);
  }

  set(start: number, end: number, flags: number): void {
    this.flags.fill(flags, start / PAGE, Math.ceil(end / PAGE));
  }

  /** Moves the end of a heap that is accessible up to there. Pages that it gives up will be zero when next used. */
  moveEnd(from: number, to: number): boolean {
    const [before, after] = [pageUp(from), pageUp(to)];
    if (after > before && !this.isFree(before, after)) return false;
    if (after > before) this.set(before, after, ACCESSIBLE);
    if (after < before) {
      this.set(after, before, 0);
      this.memory.discard(after, before);
    }
    return true;
  }

  /** The highest free range of `length` bytes from `lowest` on that leaves a gap, in pages, at the top of its hole. */
  findHighRoom(lowest: number, length: number, gapBelow: (page: number) => number): number | undefined {
    const { flags } = this;
    for (let top = flags.lastIndexOf(0) + 1; top * PAGE > lowest; ) {
      const first = top - gapBelow(top) - length / PAGE;
      if (first * PAGE < lowest) break;
      let bottom = top;
      while (bottom > first && flags[bottom - 1] === 0) bottom--;
      if (bottom === first) return first * PAGE;
      top = flags.lastIndexOf(0, bottom - 1) + 1;
    }
    return undefined;
  }

  /** The lowest free range of `length` bytes from `lowest` on. */
  findRoom(lowest: number, length: number): number | undefined {
    const { flags } = this;
    const count = length / PAGE;
    for (let first = flags.indexOf(0, lowest / PAGE); first >= 0 && first + count <= flags.length; ) {
      let end = first;
      while (end < first + count && flags[end] === 0) end++;
      if (end === first + count) return first * PAGE;
      first = flags.indexOf(0, end);
    }
    return undefined;
  }
}
