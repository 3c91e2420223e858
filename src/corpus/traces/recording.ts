import { makeOp, type Op, type Size } from '../../model/operation.js';
import type { Trace } from '../trace-types.js';

/** The most that the contract lets `alignedAlloc` be asked for. */
const MAX_ALIGNMENT = 4096;

/** What a trace calls a block: its address, or its number in a `.rep` file. Null is the null pointer. */
export type Handle = Size | null;

/** The id of each live block of one process. */
export type LiveBlocks = Map<Size, number>;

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
  private readonly ops: Op[] = [];
  private readonly failed = new Set<Op>();
  private blockCount = 0;
  private skippedFrees = 0;

  /**
   * A request that failed (`result` is null) is still made, because such requests are the ones that overflow.
   * The program never held that block, so it is freed at once in case the target serves it.
   */
  allocate(live: LiveBlocks, request: Request, result: Handle): void {
    const id = this.blockCount++;
    if (result !== null) this.bind(live, result, id);
    this.request(makeOp(request.kind, id, request.size, request.arg), result);
    if (result === null) this.ops.push(makeOp('free', id));
  }

  /** After a realloc that failed, the block lives on under its old handle. */
  reallocate(live: LiveBlocks, from: Handle, size: Size, result: Handle): void {
    const id = from === null ? undefined : live.get(from);
    if (from === null || id === undefined) {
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
      this.bind(live, result, id);
    }
    this.request(makeOp('realloc', id, size), result);
  }

  free(live: LiveBlocks, handle: Handle): void {
    if (handle === null) return;
    const id = live.get(handle);
    if (id === undefined) {
      this.skippedFrees++;
      return;
    }
    live.delete(handle);
    this.ops.push(makeOp('free', id));
  }

  finish(format: Trace['format']): Trace {
    return { format, ops: this.ops, failed: this.failed, skippedFrees: this.skippedFrees };
  }

  private request(op: Op, result: Handle): void {
    this.ops.push(op);
    if (result === null) this.failed.add(op);
  }

  /** An address that is handed out again was freed, even if the recording missed that. */
  private bind(live: LiveBlocks, handle: Size, id: number): void {
    if (live.has(handle)) this.free(live, handle);
    live.set(handle, id);
  }
}
