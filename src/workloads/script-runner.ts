import type { WideAllocator } from '../model/subject.js';
import { Call, type Script } from './script.js';

/** Makes a script's calls on one allocator, with no checks. The allocator has every method that is called. */
export class ScriptRunner {
  /** Each block's pointer: 0 before it is allocated, once it is freed, and if it was refused. */
  readonly pointers: Float64Array;
  /** The size that each block was last served with. */
  readonly sizes: Int32Array;
  refused = 0;
  /** Calls not made, because their block had been refused. */
  skipped = 0;

  constructor(
    private readonly allocator: WideAllocator,
    private readonly script: Script,
    private readonly alignment: number,
  ) {
    // Filled now, so that no page is first touched while the clock runs.
    this.pointers = new Float64Array(script.blockCount).fill(0);
    this.sizes = new Int32Array(script.blockCount).fill(0);
  }

  /** Plays the steps from `start` to `end`, end excluded. */
  play(start: number, end: number): void {
    const { allocator, pointers, sizes, script } = this;
    for (let step = start; step < end; step++) {
      const call = script.calls[step];
      const block = script.blocks[step];
      const size = script.sizes[step];
      const align = Math.max(script.aligns[step], this.alignment);
      if (call === Call.malloc) {
        this.keep(block, allocator.malloc(size), size);
      } else if (call === Call.calloc) {
        this.keep(block, allocator.calloc?.(1, size), size);
      } else if (call === Call.alignedAlloc) {
        this.keep(block, allocator.alignedAlloc?.(align, size), size);
      } else if (pointers[block] === 0) {
        this.skipped++;
      } else if (call === Call.realloc) {
        this.keep(block, allocator.realloc?.(pointers[block], size, sizes[block], align), size);
      } else {
        allocator.free?.(pointers[block], sizes[block], align);
        pointers[block] = 0;
      }
    }
  }

  private keep(block: number, ptr: number | null | undefined, size: number): void {
    if (ptr) {
      this.pointers[block] = ptr;
      this.sizes[block] = size;
    } else {
      this.refused++;
    }
  }
}
