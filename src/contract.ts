/**
 * The plug-in contract: the one file that the author of a target needs to read.
 *
 * A target is a module whose default export is a {@link Target}. Only `create` and `malloc` are
 * required. Each optional member switches on its own operations and checks. Every method is synchronous.
 */

/** The memory an allocator manages. It has guard bytes on both sides, and is dirty unless `heap.zeroed` is set. */
export interface Heap {
  /** Pointers are offsets into this buffer. An allocator that only hands out offsets may ignore it. */
  buffer: ArrayBuffer;
  /** Offset of the heap's first byte. Always above 0, so that 0 can mean "refused". */
  base: number;
  /** Length of the heap in bytes. */
  size: number;
  /**
   * For an allocator that moves live blocks: call this during any call, once a block's bytes are in their new place.
   * The block keeps its contents and alignment. allocfuzz always supplies it; a heap made by hand need not.
   */
  moved?(from: number, to: number): void;
}

/** What a target declares about itself. The checker holds it to these and to nothing else. */
export interface Declarations {
  /** Names the target in reports and its folder in the corpus. Default: the file's name. */
  name?: string;
  /** A power of two that divides every pointer, unless `alignedAlloc` was asked for less. Default: 8. */
  alignment?: number;
  /**
   * The largest alignment that `alignedAlloc` is asked for. Default: 4096; in compiled code, 8 MiB for a function
   * that is not called `af_aligned_alloc`, as C's own functions take any.
   */
  maxAlign?: number;
  /**
   * No request, probes included, falls outside this range.
   * Default: 0 to the largest size type (2^53 - 1 in JavaScript, 2^32 - 1 in WebAssembly, 2^64 - 1 natively).
   */
  sizes?: { min?: number; max?: number };
  /**
   * The heaps to try. Default: 4 KiB to 16 MiB. Base and size are multiples of `granularity`, which defaults
   * to `alignment`; 1 gives odd bases and sizes. With `zeroed`, the heap and all that is added to it arrive as zeros.
   */
  heap?: { minSize?: number; maxSize?: number; granularity?: number; zeroed?: boolean };
  /** What becomes of freed memory. Default: `'coalesced'`, or `'never'` for an allocator with no `free`. */
  reclaims?: Reclaims;
  /**
   * A gap of this many bytes between live blocks must serve the request, or the refusal is a `false-oom`.
   * Gaps run from one block's usable end to the next one's pointer, so count headers and rounding in.
   * Return `Infinity` for a request that you never promise. Default: any refusal is legal.
   */
  guaranteedFit?: (size: number, align: number) => number;
  /** `guaranteedFit` holds only while fewer than this many blocks are live. Default: however many are. */
  maxBlocks?: number;
  /** Straight after a free, a request of that block's size and alignment must be served. Default: false. */
  refits?: boolean;
  /** The system refuses only huge requests for memory. Default: it may refuse any `mmap`, `sbrk` or `memory.grow`. */
  ampleMemory?: boolean;
  /** C, C++ and Rust: calls come from up to this many threads, the main one included, and may overlap. Default: 1. */
  threads?: number;
  /** With `'lifo'`, only the newest live block is ever freed or reallocated. Default: `'any'`. */
  freeOrder?: 'any' | 'lifo';
  /** Each misuse listed here is committed on purpose and must raise an error. Default: none. */
  detects?: Misuse[];
  /** What `realloc(p, 0)` does. Default: it is never called. */
  reallocZero?: ReallocZero;
  /**
   * With `'aborts'`, a throw, abort or exit for want of room is a refusal, and ends the case. Any other is still a
   * `crash`. Default: `'refuses'`.
   */
  whenFull?: 'refuses' | 'aborts';
  /** With `'multiples'`, the size for `alignedAlloc` is a multiple of the alignment, as in C11. Default: `'any'`. */
  alignedSizes?: 'any' | 'multiples';
}

/** An allocator with no `free` is a `Target<Arena>`. */
export interface Target<A extends Arena = Allocator> extends Declarations {
  /** Makes a fresh allocator; called for each case. Return `null` for a heap that you cannot use. */
  create(heap: Heap): A | null;
}

/**
 * - `'coalesced'`: once everything is freed, the heap serves as large a block as it did when fresh.
 * - `'reused'`: freed blocks serve later requests of the same size, but need not merge.
 * - `'never'`: freed memory may be gone for good.
 */
export type Reclaims = 'coalesced' | 'reused' | 'never';

export type Misuse = 'double-free' | 'invalid-free' | 'overrun' | 'underrun' | 'write-after-free';

/**
 * - `'frees'`: frees the block and returns null.
 * - `'allocates'`: resizes to an empty block; null is a refusal, as for any other size.
 * - `'refuses'`: returns null and leaves the block alone.
 */
export type ReallocZero = 'frees' | 'allocates' | 'refuses';

/** The calls under test. A result of `null` or 0 means "refused". A throw is a `crash`. */
export interface Allocator {
  /** `malloc(0)` may refuse or give a unique pointer. */
  malloc(size: number): number | null;
  /** `size` and `align` are those the block was last requested with. `ptr` is never null. */
  free(ptr: number, size: number, align: number): void;
  /**
   * Keeps the first `min(oldSize, newSize)` bytes. A refusal leaves the block as it was. The block may move,
   * even when it shrinks, and may fall back to the target's `alignment`.
   */
  realloc?(ptr: number, newSize: number, oldSize: number, align: number): number | null;
  /** `count * size` zero bytes. Unless `sizes.max` is set, the product may overflow the size type. */
  calloc?(count: number, size: number): number | null;
  /** `align` is a power of two up to `maxAlign`. `size` need not be a multiple of it. */
  alignedAlloc?(align: number, size: number): number | null;
  /** At least the requested size. The checker writes to every one of these bytes. */
  usableSize?(ptr: number): number;
  /** Frees everything. */
  reset?(): void;
  /** Marks nest. While a mark is open, blocks older than it are neither freed nor reallocated. */
  mark?(): unknown;
  /** Frees everything allocated since the mark, and ends that mark and all later ones. */
  release?(mark: unknown): void;
  /** The heap now ends this much later, in the same buffer. `bytes` is a multiple of the granularity. */
  grow?(bytes: number): void;
  /**
   * Takes a further, separate region of the same buffer, above or below the others. It is dirty, and keeps to the
   * limits in `heap`. No block may span two regions. Return false to decline it.
   */
  addHeapRegion?(base: number, size: number): boolean;
  /**
   * Gives up this much of the end of the first region, which becomes guard bytes. `bytes` is a multiple of the
   * granularity. Return false to decline, as you must if a live block lies there.
   */
  shrinkHeap?(bytes: number): boolean;
  /** May move live blocks, telling `heap.moved` of each. */
  compactHeap?(): void;
  stats?(): Stats;
  /** The heap's blocks, in any order. They must not overlap, and the used ones must match the live set. */
  walk?(): Iterable<WalkedBlock>;
  /** The allocator's own consistency check; throws when it fails. */
  check?(): void;
}

/** An allocator that need not have `free`. */
export type Arena = Omit<Allocator, 'free'> & Partial<Pick<Allocator, 'free'>>;

/** Give any of these figures. Each must return to its first value once all memory is reclaimed. */
export interface Stats {
  /** Exactly the number of live blocks. */
  liveBlocks?: number;
  /** At least the sum of the live blocks' requested sizes. */
  usedBytes?: number;
  freeBytes?: number;
  /** A request of this size, the largest that the allocator vouches for, would be served now. The checker asks for it. */
  largestFree?: number;
}

export interface WalkedBlock {
  /** An offset into the buffer. A used entry covers one live block, with or without its header. */
  offset: number;
  size: number;
  free: boolean;
}

/** Returns its argument; it only adds types. */
export function defineTarget<T extends Target<Arena>>(target: T): T {
  return target;
}
