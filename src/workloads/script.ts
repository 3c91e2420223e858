import { MAX_HEAP_SIZE } from '../model/arena.js';
import { createsBlock, type Op, requestedBytes } from '../model/operation.js';

export const Call = { malloc: 0, calloc: 1, alignedAlloc: 2, realloc: 3, free: 4 } as const;

/**
 * Calls in columns, so that playing them costs next to nothing. Every call applies: a block is only
 * reallocated or freed while it is live.
 */
export interface Script {
  readonly calls: Uint8Array;
  /** The block of each call, from 0 to `blockCount`, end excluded. */
  readonly blocks: Int32Array;
  /** The bytes requested, at least 1. Unused by `free`. */
  readonly sizes: Int32Array;
  /** The alignment that the call's block was allocated with, or 1. */
  readonly aligns: Int32Array;
  readonly blockCount: number;
}

export class ScriptWriter {
  private readonly calls: number[] = [];
  private readonly blocks: number[] = [];
  private readonly sizes: number[] = [];
  private readonly blockAligns: number[] = [];

  /** Returns the new block. */
  allocate(size: number, call: number = Call.malloc, align = 1): number {
    const block = this.blockAligns.push(align) - 1;
    this.add(call, block, size);
    return block;
  }

  realloc(block: number, size: number): void {
    this.add(Call.realloc, block, size);
  }

  free(block: number): void {
    this.add(Call.free, block, 0);
  }

  finish(): Script {
    return {
      calls: new Uint8Array(this.calls),
      blocks: new Int32Array(this.blocks),
      sizes: new Int32Array(this.sizes),
      aligns: new Int32Array(this.blocks.map((block) => this.blockAligns[block])),
      blockCount: this.blockAligns.length,
    };
  }

  private add(call: number, block: number, size: number): void {
    this.calls.push(call);
    this.blocks.push(block);
    // Allocators may refuse an empty request, which would look like running out of memory.
    this.sizes.push(Math.max(size, 1));
  }
}

/**
 * The calls of a case or trace. `reset` and `release` become frees. Misuse, `grow` and requests that no heap
 * could serve are left out.
 */
export function scriptOf(ops: readonly Op[]): Script {
  const writer = new ScriptWriter();
  const live = new Map<number, number>();
  const marks = new Map<number, number>();
  let newest = -1;
  const freeAfter = (last: number): void => {
    for (const [id, block] of [...live].reverse()) {
      if (block <= last) break;
      writer.free(block);
      live.delete(id);
    }
  };
  for (const op of ops) {
    const size = Number(requestedBytes(op));
    const align = op.kind === 'alignedAlloc' ? Number(op.arg) : 1;
    const block = live.get(op.id);
    if (size > MAX_HEAP_SIZE || align > MAX_HEAP_SIZE) continue;
    if (createsBlock(op) && block === undefined) {
      newest = writer.allocate(size, Call[op.kind as keyof typeof Call], align);
      live.set(op.id, newest);
    } else if (op.kind === 'realloc' && block !== undefined) {
      writer.realloc(block, size);
    } else if (op.kind === 'free' && block !== undefined) {
      writer.free(block);
      live.delete(op.id);
    } else if (op.kind === 'mark') {
      marks.set(op.id, newest);
    } else if (op.kind === 'release') {
      freeAfter(marks.get(op.id) ?? newest);
      marks.delete(op.id);
    } else if (op.kind === 'reset') {
      freeAfter(-1);
      marks.clear();
    }
  }
  return writer.finish();
}

/** What a script asks of an allocator. */
export interface Demand {
  largestRequest: number;
  /** The most bytes and blocks live at once. */
  peakBytes: number;
  peakBlocks: number;
  /** The sum of all requests. */
  totalBytes: number;
  /** Only the newest live block is ever freed or reallocated. */
  lifo: boolean;
}

export function demandOf({ calls, blocks, sizes, blockCount }: Script): Demand {
  const demand = { largestRequest: 0, peakBytes: 0, peakBlocks: 0, totalBytes: 0, lifo: true };
  const blockSizes = new Int32Array(blockCount);
  // Its contents only matter while the order is LIFO; its length is always the number of live blocks.
  const stack: number[] = [];
  let liveBytes = 0;
  calls.forEach((call, step) => {
    const block = blocks[step];
    const size = call === Call.free ? 0 : sizes[step];
    if (blockSizes[block] > 0 && stack.pop() !== block) demand.lifo = false;
    if (size > 0) stack.push(block);
    liveBytes += size - blockSizes[block];
    blockSizes[block] = size;
    demand.largestRequest = Math.max(demand.largestRequest, size);
    demand.peakBytes = Math.max(demand.peakBytes, liveBytes);
    demand.peakBlocks = Math.max(demand.peakBlocks, stack.length);
    demand.totalBytes += size;
  });
  return demand;
}
