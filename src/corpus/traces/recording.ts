import { MAX_HEAP_SIZE } from '../../model/arena.js';
import { makeOp, type Op, paddedBytes, type Size } from '../../model/operation.js';
import type { Trace } from '../trace-types.js';
import type { Place } from './lines.js';
import { Spool } from './spool.js';

/** Turns the lines of one format into calls. */
export interface FormatReader {
  readonly format: Trace['format'];
  readonly recording: Recording;
  /** Whether the trace could end after the line last read. */
  readonly isBetweenCalls: boolean;
  /** Reads the current line. */
  readLine(): void;
  finish(): Trace;
}

const BYTES_PER_HEADER = 32;

/** The most that the contract lets `alignedAlloc` be asked for. */
const MAX_ALIGNMENT = 4096;

/** What a trace calls a block: its address, or its number in a `.rep` file. Null is the null pointer. */
export type Handle = Size | null;

interface LiveBlock {
  readonly id: number;
  /** What it counts for when the heap is sized. */
  bytes: number;
}

/** The live blocks of one process. */
export type LiveBlocks = Map<Size, LiveBlock>;

/** An allocating call, without its block. */
export type Request = Pick<Op, 'size' | 'arg'> & { readonly kind: 'malloc' | 'calloc' | 'alignedAlloc' };

export function mallocOf(size: Size): Request {
  return { kind: 'malloc', size, arg: 0 };
}

/** Like glibc's `memalign`, this rounds the alignment up to a power of two. */
export function alignedAllocOf(alignment: Size, size: Size): Request {
  let arg = 1;
  while (arg < alignment && arg < MAX_ALIGNMENT) arg *= 2;
  return { kind: 'alignedAlloc', size, arg };
}

export function handleOfAddress(address: Size): Handle {
  return address === 0 ? null : address;
}

/** Turns calls on addresses, which are reused, into operations on ids, which are not. */
export class Recording {
  readonly calls = new Spool();
  liveBlocks = 0;
  private blockCount = 0;
  private skippedFrees = 0;
  private liveBytes = 0;
  private peakBytes = 0;
  private totalBytes = 0;

  constructor(private readonly cursor: Place) {}

  /**
   * A request that failed (`result` is null) is still made, because such requests are the ones that overflow.
   * The program never held that block, so it is freed at once in case the target serves it.
   */
  allocate(live: LiveBlocks, request: Request, result: Handle): void {
    const block = { id: this.blockCount++, bytes: 0 };
    if (result !== null) this.bind(live, result, block);
    this.request(makeOp(request.kind, block.id, request.size, request.arg), block, result);
    this.liveBlocks++;
    if (result === null) this.end(block);
  }

  /** After a realloc that failed, the block lives on under its old handle. */
  reallocate(live: LiveBlocks, from: Handle, size: Size, result: Handle): void {
    const block = from === null ? undefined : live.get(from);
    if (from === null || block === undefined) {
      this.allocate(live, mallocOf(size), result);
      return;
    }
    if (size === 0) {
      this.free(live, from);
      // Some C libraries answer with an empty block, which the program will free later.
      if (result !== null) this.allocate(live, mallocOf(0), result);
      return;
    }
    if (result !== null && result !== from) {
      live.delete(from);
      this.bind(live, result, block);
    }
    this.request(makeOp('realloc', block.id, size), block, result);
  }

  free(live: LiveBlocks, handle: Handle): void {
    if (handle === null) return;
    const block = live.get(handle);
    if (block === undefined) {
      this.skippedFrees++;
      return;
    }
    live.delete(handle);
    this.end(block);
  }

  finish(format: Trace['format'], processes = 1): Trace {
    const { calls, peakBytes, totalBytes, skippedFrees } = this;
    return { format, calls, peakBytes, totalBytes, skippedFrees, processes };
  }

  private request(op: Op, block: LiveBlock, result: Handle): void {
    this.calls.push(op.kind, op.id, op.size, op.arg, this.cursor.lineNumber);
    const bytes = paddedBytes(op) + BYTES_PER_HEADER;
    // No heap would serve it, or the program did without it, so it has no say in the heap's size.
    if (bytes > MAX_HEAP_SIZE || result === null) return;
    this.peakBytes = Math.max(this.peakBytes, this.liveBytes + bytes);
    this.totalBytes += bytes;
    this.liveBytes += bytes - block.bytes;
    block.bytes = bytes;
  }

  private end({ id, bytes }: LiveBlock): void {
    this.calls.push('free', id, 0, 0, this.cursor.lineNumber);
    this.liveBlocks--;
    this.liveBytes -= bytes;
  }

  /** An address that is handed out again was freed, even if the recording missed that. */
  private bind(live: LiveBlocks, handle: Size, block: LiveBlock): void {
    if (live.has(handle)) this.free(live, handle);
    live.set(handle, block);
  }
}
