import type { HeapSpec } from '../../../model/operation.js';
import type { Span } from '../../wasm/binary.js';
import { PAGE_FLAGS } from '../../wasm/layout.js';
import { type AddressSpace, MAPPED, PAGE, pageUp, TAKEN } from './address-space.js';
import type { Budget } from './budget.js';

/** As in WASI's headers. */
const ERRNO = { exists: 20, invalid: 28, noMemory: 48 };
const MAP = { fixed: 0x10, hugePages: 0x40000, fixedNoReplace: 0x100000 };
const PROT_WRITE = 2;

function flagsFor(protection: number): number {
  return (
    TAKEN | MAPPED | (protection ? PAGE_FLAGS.read : 0) | (protection & PROT_WRITE ? PAGE_FLAGS.write : 0)
  );
}

/** In pages. Half of all gaps are empty. The same hole always gets the same gap, so a program that repeats stays put. */
function gapBelow(page: number, scatter: number): number {
  const mixed = Math.imul(page + scatter, 0x9e3779b1);
  const roll = Math.imul(mixed ^ (mixed >>> 16), 0x9e3779b1) >>> 27;
  return Math.max(0, roll - 16);
}

/** Anonymous `mmap` and its relatives. Each gives an errno value when it fails. */
export class Mappings {
  writableBytes = 0;
  hasMapped = false;
  hasFreedLazily = false;
  /** In the order that they were made, unmapped ones too: the end of each by its start. */
  private readonly history = new Map<number, number>();

  constructor(
    private readonly space: AddressSpace,
    private readonly budget: Budget,
    private readonly lowest: number,
    private readonly heap: HeapSpec,
  ) {}

  get spans(): Span[] {
    return [...this.history].map(([start, end]) => ({ start, end }));
  }

  map(wanted: number, bytes: number, protection: number, flags: number): number {
    const { space } = this;
    const length = pageUp(bytes);
    const isFixed = (flags & (MAP.fixed | MAP.fixedNoReplace)) !== 0;
    if (bytes === 0 || (isFixed && wanted % PAGE !== 0)) return ERRNO.invalid;
    const hint = wanted - (wanted % PAGE);
    const isFree = space.isFree(hint, hint + length);
    if (flags & MAP.fixedNoReplace && !isFree) return ERRNO.exists;
    const givesBack = isFixed && !isFree && protection === 0;
    const takesMore = !givesBack && !(isFixed && this.isWritable(hint, length));
    if (takesMore && !space.memory.grantRequest()) return this.runOut();
    if (flags & MAP.hugePages || !(givesBack || this.budget.affords(length))) return this.runOut();
    const start = isFree || isFixed ? hint : this.findRoom(length);
    if (start === undefined || (isFixed && !this.mayReplace(start, length))) return this.runOut();
    if (isFree || !isFixed) this.history.set(start, start + length);
    this.change(start, length, flagsFor(protection), true);
    space.memory.discard(start, start + length);
    return start;
  }

  unmap(start: number, bytes: number): number {
    if (start % PAGE !== 0 || bytes === 0) return ERRNO.invalid;
    this.change(start, bytes, 0, false);
    return 0;
  }

  /** Guard pages in any other heap would trip the checker, so they are left as they are. */
  protect(start: number, bytes: number, protection: number): number {
    if (start % PAGE !== 0) return ERRNO.invalid;
    if (!this.space.isAll(start, start + bytes, TAKEN)) return ERRNO.noMemory;
    if (protection & PROT_WRITE && !this.budget.affords(bytes)) return this.runOut();
    const takesMore = protection & PROT_WRITE && !this.isWritable(start, bytes);
    if (takesMore && !this.space.memory.grantRequest()) return this.runOut();
    this.change(start, bytes, flagsFor(protection), false);
    return 0;
  }

  discard(start: number, bytes: number, isLazy: boolean): number {
    if (start % PAGE !== 0) return ERRNO.invalid;
    if (!this.space.isAll(start, start + bytes, TAKEN)) return ERRNO.noMemory;
    this.hasFreedLazily ||= isLazy;
    if (!(isLazy && this.heap.keepsFreedPages)) this.space.memory.discard(start, pageUp(start + bytes));
    return 0;
  }

  /** An empty block needs only an address: it may lie in inaccessible pages, or at the very end of a mapping. */
  holds(address: number, length: number): boolean {
    const { space } = this;
    if (length > 0) return space.isAll(address, address + length, MAPPED | PAGE_FLAGS.write);
    return space.isAll(address, address + 1, MAPPED) || space.isAll(address - 1, address, MAPPED);
  }

  private findRoom(length: number): number | undefined {
    const { space, lowest } = this;
    const { scatter } = this.heap;
    this.hasMapped = true;
    if (!scatter) return space.findRoom(lowest, length);
    return space.findHighRoom(lowest, length, (top) => gapBelow(top, scatter));
  }

  private isWritable(start: number, length: number): boolean {
    return this.space.isAll(start, start + length, PAGE_FLAGS.write);
  }

  private mayReplace(start: number, length: number): boolean {
    const pages = this.space.pagesOf(start, start + length);
    return pages.length * PAGE === length && pages.every((flags) => flags === 0 || flags & MAPPED);
  }

  private change(start: number, bytes: number, flags: number, takesFreePages: boolean): void {
    const pages = this.space.pagesOf(start, start + bytes);
    const writable = (of: number): number => (of & PAGE_FLAGS.write ? PAGE : 0);
    for (let page = 0; page < pages.length; page++) {
      if (!takesFreePages && !(pages[page] & MAPPED)) continue;
      this.writableBytes += writable(flags) - writable(pages[page]);
      pages[page] = flags;
    }
  }

  private runOut(): number {
    this.budget.runOut();
    return ERRNO.noMemory;
  }
}
