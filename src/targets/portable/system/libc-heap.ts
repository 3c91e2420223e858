import { type AddressSpace, PAGE } from './address-space.js';
import type { Budget } from './budget.js';

/** libc's heap was handed a pointer that it does not own. */
export class BadPointer extends Error {}

/** The least alignment, and the gap between chunks. */
const GRAIN = 16;
const CLASSES_PER_DOUBLING = 4;
const DIRTIED_PREFIX = PAGE;

interface Block {
  readonly size: number;
  readonly chunk: number;
  readonly chunkSize: number;
  isLive: boolean;
}

/** 64, 80, 96, 112, 128, 160, ... */
function chunkSizeFor(bytes: number): number {
  const needed = Math.max(bytes, CLASSES_PER_DOUBLING * GRAIN);
  const step = 2 ** (31 - Math.clz32(needed)) / CLASSES_PER_DOUBLING;
  return Math.ceil(needed / step) * step;
}

/** The malloc that a target gets when it calls libc's: size classes, with the records kept out of its reach. */
export class LibcHeap {
  end: number;
  liveBytes = 0;
  private readonly blocks = new Map<number, Block>();
  private readonly freeChunks = new Map<number, number[]>();

  constructor(
    private readonly space: AddressSpace,
    private readonly budget: Budget,
    private readonly dirt: number,
    readonly start: number,
    private readonly limit: number,
  ) {
    this.end = start;
  }

  allocate(askedAlign: number, size: number): number {
    const { budget, dirt } = this;
    const align = Math.max(askedAlign, GRAIN);
    if (!this.space.memory.grantRequest()) return budget.runOut();
    if (size + align > this.limit - this.start || !budget.affords(size)) return budget.runOut();
    const chunkSize = chunkSizeFor(size + align - GRAIN);
    const reused = this.freeChunks.get(chunkSize)?.pop();
    const chunk = reused ?? this.newChunk(chunkSize);
    if (!chunk) return budget.runOut();
    const address = Math.ceil(chunk / align) * align;
    this.blocks.set(address, { size, chunk, chunkSize, isLive: true });
    this.liveBytes += chunkSize;
    // A zeroed heap is zero throughout, as a new chunk is already.
    this.space.memory.write(address, dirt === 0 && reused ? size : Math.min(size, DIRTIED_PREFIX)).fill(dirt);
    return address;
  }

  release(address: number): void {
    const block = this.liveBlock(address, 'free');
    block.isLive = false;
    this.liveBytes -= block.chunkSize;
    const chunks = this.freeChunks.get(block.chunkSize) ?? [];
    chunks.push(block.chunk);
    this.freeChunks.set(block.chunkSize, chunks);
  }

  sizeOf(address: number): number {
    return this.liveBlock(address, 'realloc() or malloc_usable_size').size;
  }

  private newChunk(size: number): number {
    const chunk = this.end + GRAIN;
    if (chunk + size > this.limit || !this.space.moveEnd(this.end, chunk + size)) return 0;
    this.end = chunk + size;
    return chunk;
  }

  private liveBlock(address: number, caller: string): Block {
    const block = this.blocks.get(address);
    if (block?.isLive) return block;
    throw new BadPointer(`libc's ${caller}() got ${block ? 'a block already freed' : 'an invalid pointer'}`);
  }
}
