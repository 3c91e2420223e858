import type { Allocator, Declarations, Heap, Stats, WalkedBlock } from '../../contract.js';

export interface DebugOptions {
  /** Names the heap in errors and reports. Default: `debug-` and the inner target's name. */
  name?: string;
  /** Guard bytes on each side of a block, at least 1. Default: 16, or fewer if the target's blocks are tiny. */
  guardBytes?: number;
  /**
   * How many freed bytes are held back from reuse. The block freed last is held whatever its size, unless
   * this is 0. Default: an eighth of the heap, up to 64 KiB.
   */
  quarantineBytes?: number;
  /** Record where each block was allocated. It costs microseconds a call. Default: false. */
  callSites?: boolean;
  /** Call `onBreak` when the allocation with this number is made. The first is number 1. Default: never. */
  breakOn?: number;
  /** Default: a `debugger` statement. */
  onBreak?: (block: DebugBlock) => void;
}

export interface DebugBlock {
  /** Counts the requests served, from 1. `realloc` gives a block a new number. */
  readonly number: number;
  readonly ptr: number;
  readonly size: number;
  /** The caller's stack frame, with `callSites`. */
  readonly site?: string;
}

/** The blocks that were live at one moment, oldest first. */
export interface Checkpoint {
  readonly blocks: readonly DebugBlock[];
  readonly bytes: number;
}

export interface CheckpointDifference {
  /** Live at the second checkpoint only. */
  readonly allocated: readonly DebugBlock[];
  /** Live at the first only. */
  readonly freed: readonly DebugBlock[];
  /** The change in live bytes. */
  readonly bytes: number;
}

/** It has `alignedAlloc`, `reset`, `mark`, `release` and `grow` if the inner allocator has. */
export interface DebugAllocator extends Allocator {
  calloc(count: number, size: number): number | null;
  free(ptr: number): void;
  /** Exactly the size requested: the guard starts there. */
  usableSize(ptr: number): number;
  stats(): Stats;
  /** Blocks in quarantine are listed as free. */
  walk(): Iterable<WalkedBlock>;
  /** Checks every guard and the quarantine, then the inner allocator. */
  check(): void;
  /** Replaces the `breakOn` option. */
  breakOn(number: number): void;
  checkpoint(): Checkpoint;
  /** `to` defaults to now. */
  difference(from: Checkpoint, to?: Checkpoint): CheckpointDifference;
  /** Lists the live blocks; with `since`, only those allocated after it. */
  leakReport(since?: Checkpoint): string;
  /** Draws the heap in rows of 64 characters. Default: 8 rows. */
  heapMap(rows?: number): string;
}

export interface DebugTarget extends Declarations {
  name: string;
  create(heap: Heap): DebugAllocator | null;
}
