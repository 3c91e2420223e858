import type { Arena, Misuse, ReallocZero, Reclaims } from '../contract.js';
import type { HeapSpec, Size } from './operation.js';
import { PLAIN_KINDS } from './operations.js';
import type { Threads } from './threads/threads.js';

/** A loaded target of any language, as the checker and the search see it. */
export interface Subject {
  readonly name: string;
  /** What the symbols of a compiled target start with. */
  readonly prefix?: string;
  /** What a report should say about how the target was understood. */
  readonly notes?: readonly string[];
  /** False if its set-up was not written for allocfuzz, and so never promised to decline a heap that is too small. */
  readonly mayDecline?: boolean;
  /** Of a target that is given no heap: its functions that look as if they took one. */
  readonly heapTakers?: readonly string[];
  /** Its code has locks, atomics or thread-locals. */
  readonly looksThreadSafe?: boolean;
  /** It has threads, and their calls can be paused. */
  readonly preempts?: boolean;
  /** Absent for JavaScript. */
  readonly build?: Build;
  readonly declarations: ResolvedDeclarations;
  /**
   * - `given`: it manages the heap of the case, which has guards and exact bounds.
   * - `bounded`: it obtains its own memory, up to a limit small enough to fill (a static array, `mem_sbrk`).
   * - `growing`: it obtains its own memory, with no limit within a case's reach (`mmap`, `memory.grow`).
   */
  readonly heapSource: 'given' | 'bounded' | 'growing';
  /** A pristine allocator, or null if it declines the heap. Earlier instances are dead from here on. */
  open(heap: HeapSpec, zeroed?: boolean): Instance | null;
  /** For code that JavaScript cannot interrupt: from now on, a call this long throws a `hang` TargetFault. */
  limitCallTime?(milliseconds: number): void;
  /** For compiled code: a way to find the store that changes the byte at `address`. */
  watchByte?(address: number): ByteWatch;
  /** Numbers found in the target's code, for use as sizes and counts. */
  readonly constants?: readonly number[];
  readonly feedback?: Feedback;
  /** How many branches its code has taken since it was loaded: a measure of work that is the same on every run. */
  readonly steps?: () => number;
  /** The source lines reached since loading. Present when loaded with `coverage`. */
  lineCoverage?(): Promise<FileCoverage[]>;
}

/** How a compiled target is built and called, with every path absolute. */
export type Build = { readonly prefix?: string } & (
  | {
      readonly compiled: 'native';
      readonly sources: readonly string[];
      readonly directory: string;
      readonly cflags?: string | string[];
      readonly sanitize?: boolean;
      readonly type?: string;
      readonly bits?: 32 | 64;
    }
  | { readonly compiled: 'wasm'; readonly file: string }
);

/** A target's declarations with every default filled in. */
export interface ResolvedDeclarations {
  readonly alignment: number;
  /** The search asks for no more. A case that does is held to it only if the user chose it. */
  readonly maxAlign: number;
  /** The width of the size type. */
  readonly sizeBits: 32 | 53 | 64;
  readonly minSize: number;
  /** Undefined: anything that fits the size type, and `calloc` products beyond it. */
  readonly maxSize: number | undefined;
  readonly minHeap: number;
  readonly maxHeap: number;
  /** Whether the target set `maxHeap` itself. If not, a trace or a benchmark may use a larger heap. */
  readonly heapCapped: boolean;
  readonly granularity: number;
  readonly reclaims: Reclaims;
  readonly guaranteedFit: ((size: number, align: number) => number) | undefined;
  readonly maxBlocks: number | undefined;
  readonly refits: boolean;
  readonly ampleMemory: boolean;
  /** The main one included. */
  readonly threads: number;
  readonly freeOrder: 'any' | 'lifo';
  readonly detects: readonly Misuse[];
  readonly reallocZero: ReallocZero | undefined;
  readonly whenFull: 'refuses' | 'aborts';
  readonly zeroedHeap: boolean;
  readonly alignedSizes: 'any' | 'multiples';
  /** Those that the user chose. The rest are defaults, which a run may look past. */
  readonly chosen: readonly string[];
}

export interface ByteWatch {
  /** Stands in for `Subject.open` in a run that is watched. */
  readonly open: Subject['open'];
  /** Before a call, or before `open` on the same heap as last time. */
  start(): void;
  /** Gives a function, which may be slow, that says where the last store to change the byte was, if that is known. */
  stop(): () => string | undefined;
}

export interface Instance {
  readonly allocator: WideAllocator;
  readonly memory: Memory;
  /** Absent if the target has no system to ask for memory. */
  readonly system?: SystemRequests;
  /** Present if more than one is declared. */
  readonly threads?: Threads;
  /** The driver adds the two arguments of each call to `moved`, and the checker takes them out. */
  readonly moves?: unknown[];
  /** What looks like a slip in the allocator object, which cannot be seen before there is one. */
  readonly warnings?: readonly string[];
  /** Present if the driver can tell whether the last request may have failed for want of room. */
  mayBeFull?(): 'yes' | 'no' | 'if a fresh heap is';
}

/** The target's requests to the system for more memory, which are numbered from 0 in each case. */
export interface SystemRequests {
  /** How many there have been, refused ones too. */
  made(): number;
  /** From now on, `count` requests from number `first` on are refused, and no others. */
  refuse(first: number, count: number): void;
  /** Whether `HeapSpec.scatter` could have mattered in this case. */
  hasMapped?(): boolean;
  /** Whether `HeapSpec.keepsFreedPages` could have. */
  hasFreedLazily?(): boolean;
}

export const OPTIONAL_METHODS = [
  'free',
  'realloc',
  'calloc',
  'alignedAlloc',
  'usableSize',
  ...PLAIN_KINDS,
  'stats',
  'walk',
  'check',
] as const;

/** An allocator whose sizes may be bigints. They are only when `sizeBits` is 64. */
export interface WideAllocator extends Omit<Arena, 'malloc' | 'realloc' | 'calloc' | 'alignedAlloc'> {
  malloc(size: Size): number | null;
  realloc?(ptr: number, newSize: Size, oldSize: number, align: number): number | null;
  calloc?(count: Size, size: Size): number | null;
  alignedAlloc?(align: number, size: Size): number | null;
}

/**
 * The target's bytes. Addresses are below 2^49, the same in every process, and congruent to the real ones
 * modulo 64 KiB. A `given` heap lies in an arena that starts at address 0 (see arena.ts).
 */
export interface Memory {
  /** The segment that holds `address` and the GiB after it, valid until the next call into the target. */
  segmentAt(address: number): Segment;
  /** Whether the range is the target's to hand out. Not asked of `given` heaps. */
  holds(address: number, length: number): boolean;
  /** The bytes that the target now holds from the system. Not asked of `given` heaps. */
  footprint(): number;
  /** Told of each range that the checker writes, for a driver that wipes only what was touched. */
  willWrite?(address: number, length: number): void;
  /** How far the real address is from the checker's, for alignments above 64 KiB. Default: 0. */
  skewAt?(address: number): number;
  /** Its footprint may include address space that it has set aside, and that costs nothing until it is touched. */
  readonly reservesAddresses?: boolean;
  /** The piece of self-obtained memory that `address` lies in, or once lay in. */
  regionAt?(address: number): Region | undefined;
  /** Whether the target has asked the system for memory in this case, and been refused. */
  wasRefused?(): boolean;
}

/** A piece of memory that reports count addresses from, as in `pool+48`. */
export interface Region {
  /** One word: a static array's own name, or where the memory came from. */
  readonly name: string;
  readonly start: number;
  /** Of a static array. */
  readonly size?: number;
}

export interface Segment {
  /** The address of the view's first byte. */
  readonly origin: number;
  readonly view: DataView;
}

/** What compiled-in instrumentation saw. */
export interface Feedback {
  /** Forgets the edges taken so far. */
  begin(): void;
  /** Each edge taken since `begin`, and how often, flattened. It holds until this is asked again. */
  edges(): ArrayLike<number>;
  /** The distinct pairs of integers that the target compares during `calls`, flattened: a0, b0, a1, b1, ... */
  comparisonsIn(calls: () => void): Size[];
}

export interface FileCoverage {
  /** An absolute path. */
  readonly file: string;
  /** Lines with code on them, counted from 1, ascending. */
  readonly reached: readonly number[];
  readonly missed: readonly number[];
}

/** Thrown by a driver that knows more about a failure than an ordinary exception would tell. */
export class TargetFault extends Error {
  constructor(
    readonly kind: 'crash' | 'hang' | 'deadlock' | 'out-of-bounds',
    message: string,
    /** What tells this fault from others of its kind (a signal and a source line), free of addresses. */
    readonly site: string = '',
    /** The target stopped itself (an assert, abort, exit, panic or throw), and was not stopped for a bad access. */
    readonly isDeliberate = false,
  ) {
    super(message);
  }
}
