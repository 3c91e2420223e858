import { reserve } from '../../address-space.js';
import type { SystemRequests } from '../../model/subject.js';
import type { Span } from './binary.js';
import {
  ADDRESS_SPACE_PAGES,
  DIRTY,
  DIRTY_MAP_ADDRESS,
  FAULT_ADDRESS,
  FIRST_REFUSED_ADDRESS,
  GRANULE_SHIFT,
  LIMIT_ADDRESS,
  MAX_BYTES,
  PAGE_BYTES,
  PAGE_FLAGS_ADDRESS,
  PAGED_BYTES,
  PANIC_ADDRESS,
  REFUSED_ADDRESS,
  REFUSED_COUNT_ADDRESS,
  REQUESTS_ADDRESS,
  SIZE_ADDRESS,
  WATCHED_ADDRESS,
} from './layout.js';

const GRANULE_BYTES = 2 ** GRANULE_SHIFT;
const GRANULES = MAX_BYTES / GRANULE_BYTES;
/** Pages once written stay resident. Past this many bytes of them, a new address space is the way to let go. */
const MAX_RESIDENT_BYTES = 2 ** 27;

/** The host's side of layout.ts: a linear memory that can be made new again. */
export class LinearMemory {
  readonly space = reserve(
    '4 GiB of address space',
    () => new WebAssembly.Memory({ initial: ADDRESS_SPACE_PAGES }),
  );
  readonly view = new DataView(this.space.buffer);
  /** For a paged module. A reset leaves them alone. */
  readonly pageFlags = Buffer.from(this.space.buffer, PAGE_FLAGS_ADDRESS, PAGED_BYTES / GRANULE_BYTES);
  /** The module's requests for growth. */
  readonly requests: SystemRequests = {
    made: () => this.view.getUint32(REQUESTS_ADDRESS, true),
    refuse: (first, count) => {
      this.view.setUint32(FIRST_REFUSED_ADDRESS, first, true);
      this.view.setUint32(REFUSED_COUNT_ADDRESS, count, true);
    },
  };
  private readonly bytes = new Uint8Array(this.space.buffer);
  private readonly dirty = Buffer.from(this.space.buffer, DIRTY_MAP_ADDRESS, GRANULES);
  private readonly resident = new Uint8Array(GRANULES);
  private residentBytes = 0;
  private watched: { address: number; announce(): void } | undefined;

  /** In bytes, as the module sees it. */
  get size(): number {
    return this.view.getUint32(SIZE_ADDRESS, true);
  }

  get limit(): number {
    return this.view.getUint32(LIMIT_ADDRESS, true);
  }

  /** Whether growth has been refused since the last reset. */
  get refusedGrowth(): boolean {
    return this.view.getUint8(REFUSED_ADDRESS) !== 0;
  }

  get panicLocation(): number {
    return this.view.getUint32(PANIC_ADDRESS, true);
  }

  /** Where a paged module was stopped. */
  get faultAddress(): number {
    return this.view.getUint32(FAULT_ADDRESS, true);
  }

  /** Until the next reset, the host calls `announce` before it writes to `address`. So does a watched module. */
  watch(address: number, announce: () => void): void {
    this.watched = { address, announce };
    this.view.setUint32(WATCHED_ADDRESS, ~address, true);
  }

  /**
   * Zeroes the memory and gives it a new size and limit. The whole pages `overwritten` are left for the caller to
   * fill. Gives false, and resets nothing, if this memory has become too costly to keep.
   */
  reset(size: number, limit: number, overwritten: Span = { start: 0, end: 0 }): boolean {
    const runs = this.dirtyRuns();
    if (this.residentBytes > MAX_RESIDENT_BYTES + overwritten.end - overwritten.start) return false;
    for (const { start, end } of runs) {
      this.wipe(start, Math.min(end, overwritten.start));
      this.wipe(Math.max(start, overwritten.end), end);
    }
    this.view.setUint32(SIZE_ADDRESS, size, true);
    this.view.setUint8(REFUSED_ADDRESS, 0);
    this.view.setUint32(LIMIT_ADDRESS, limit, true);
    this.view.setUint32(PANIC_ADDRESS, 0);
    this.view.setUint32(REQUESTS_ADDRESS, 0);
    this.requests.refuse(0, 0);
    this.view.setUint32(WATCHED_ADDRESS, 0);
    this.watched = undefined;
    return true;
  }

  /** Grows to hold `bytes`, if the limit allows. */
  growTo(bytes: number): boolean {
    const size = Math.max(roundUpToPage(bytes), this.size);
    const isGranted = (size === this.size || this.grantRequest()) && size <= this.limit;
    if (isGranted) this.view.setUint32(SIZE_ADDRESS, size, true);
    else this.view.setUint8(REFUSED_ADDRESS, 1);
    return isGranted;
  }

  /** Counts a request for memory that the module makes through the host, and says whether the case lets it pass. */
  grantRequest(): boolean {
    const { view } = this;
    const number = this.requests.made();
    view.setUint32(REQUESTS_ADDRESS, number + 1, true);
    const sinceFirst = (number - view.getUint32(FIRST_REFUSED_ADDRESS, true)) >>> 0;
    return sinceFirst >= view.getUint32(REFUSED_COUNT_ADDRESS, true);
  }

  /**
   * Lets the module use a few bytes past its end during `use`. Less than a page does not show in `memory.size`.
   * Growth is refused meanwhile, as it would take in those bytes.
   */
  lend<T>(length: number, use: (address: number) => T): T {
    const { size, limit, refusedGrowth, view } = this;
    const requestsMade = this.requests.made();
    // Nothing can follow the largest memory, so that one lends bytes beside the null pointer, and gets them back.
    const address = size < MAX_BYTES ? size : length;
    const before = this.bytes.slice(address, address + length);
    for (const field of [SIZE_ADDRESS, LIMIT_ADDRESS])
      view.setUint32(field, Math.max(size, address + length), true);
    try {
      return use(address);
    } finally {
      this.bytes.set(before, address);
      view.setUint32(SIZE_ADDRESS, size, true);
      view.setUint32(LIMIT_ADDRESS, limit, true);
      view.setUint8(REFUSED_ADDRESS, Number(refusedGrowth));
      view.setUint32(REQUESTS_ADDRESS, requestsMade, true);
    }
  }

  /** Bytes for the host to read. Traps as the module's own access would. */
  read(address: number, length: number): Uint8Array {
    if (address + length > this.size) throw new WebAssembly.RuntimeError('memory access out of bounds');
    return this.bytes.subarray(address, address + length);
  }

  /** Bytes for the host to write. */
  write(address: number, length: number): Uint8Array {
    const bytes = this.read(address, length);
    const { watched } = this;
    if (watched && watched.address >= address && watched.address < address + length) watched.announce();
    this.markDirty(address, length);
    return bytes;
  }

  markDirty(address: number, length: number): void {
    const end = (address + length) / GRANULE_BYTES;
    for (let granule = address >>> GRANULE_SHIFT; granule < end; granule++) this.dirty[granule] = DIRTY;
  }

  /** Zeroes whole granules, without touching those that were never written. */
  discard(start: number, end: number): void {
    for (const run of this.dirtyRuns(start, end)) {
      this.write(run.start, run.end - run.start);
      this.wipe(run.start, run.end);
    }
  }

  /** The map is cleared last, so that a reset cut short by a timeout forgets nothing. */
  private wipe(start: number, end: number): void {
    if (start >= end) return;
    this.bytes.fill(0, start, end);
    this.dirty.fill(0, start / GRANULE_BYTES, end / GRANULE_BYTES);
  }

  private dirtyRuns(from = 0, to = MAX_BYTES): Span[] {
    const { resident } = this;
    const dirty = this.dirty.subarray(0, to / GRANULE_BYTES);
    const runs: Span[] = [];
    // The map is long and mostly clean; a Buffer searches it with memchr.
    const next = (granule: number): number => dirty.indexOf(DIRTY, granule);
    for (let granule = next(from / GRANULE_BYTES); granule >= 0; granule = next(granule)) {
      const start = granule * GRANULE_BYTES;
      for (; dirty[granule] === DIRTY; granule++) {
        if (!resident[granule]) this.residentBytes += GRANULE_BYTES;
        resident[granule] = 1;
      }
      runs.push({ start, end: granule * GRANULE_BYTES });
    }
    return runs;
  }
}

/** Gives each case a wiped memory: the last one, for as long as that is worth keeping. The arguments are `reset`'s. */
export function memoryRecycler(): (size: number, limit: number, overwritten?: Span) => LinearMemory {
  let memory: LinearMemory | undefined;
  return (size, limit, overwritten) => {
    if (memory?.reset(size, limit, overwritten)) return memory;
    // Let go first: making a memory this large prompts the collection that frees the last one.
    memory = undefined;
    memory = new LinearMemory();
    memory.reset(size, limit);
    return memory;
  };
}

export function roundUpToPage(bytes: number): number {
  return Math.ceil(bytes / PAGE_BYTES) * PAGE_BYTES;
}
