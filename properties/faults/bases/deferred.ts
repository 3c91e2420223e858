import { Ranges } from './ranges.js';

/** Holds freed blocks back, and takes them in when the queue is full or memory runs short. */
export class Deferred extends Ranges {
  protected queue: number[] = [];

  override alignedAlloc(align: number, size: number): number | null {
    const ptr = super.alignedAlloc(align, size);
    if (ptr !== null || this.queue.length === 0) return ptr;
    this.drain();
    return super.alignedAlloc(align, size);
  }

  override free(ptr: number): void {
    if (this.queue.length < this.queueLimit()) this.queue.push(ptr);
    else this.overflow(ptr);
  }

  protected queueLimit(): number {
    return 64;
  }

  protected overflow(ptr: number): void {
    this.drain();
    this.queue.push(ptr);
  }

  protected drain(): void {
    for (const ptr of this.queue.splice(0)) super.free(ptr);
  }
}
