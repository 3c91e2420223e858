import type { Allocator, Heap } from '../../../src/contract.js';

export const MIN_ORDER = 4;
const MAX_ORDER = 30;

/** Binary buddies, kept by their offset from the heap's base, with all metadata outside the heap. */
export class Buddy implements Allocator {
  protected readonly freeByOrder = Array.from({ length: MAX_ORDER + 1 }, () => new Set<number>());
  private readonly liveOrders = new Map<number, number>();

  constructor(protected readonly heap: Heap) {
    let offset = 0;
    for (let order = MAX_ORDER; order >= MIN_ORDER; order--) {
      if (offset + 2 ** order > heap.size) continue;
      this.freeByOrder[order].add(offset);
      offset += 2 ** order;
    }
  }

  malloc(size: number): number | null {
    const wanted = this.orderFor(size);
    let order = wanted;
    while (order <= MAX_ORDER && this.freeByOrder[order].size === 0) order++;
    if (order > MAX_ORDER) return null;
    const [offset] = this.freeByOrder[order];
    this.freeByOrder[order].delete(offset);
    while (order-- > wanted) this.freeByOrder[order].add(offset + 2 ** order);
    this.liveOrders.set(offset, wanted);
    return this.heap.base + offset;
  }

  free(ptr: number): void {
    let offset = ptr - this.heap.base;
    let order = this.liveOrders.get(offset) ?? MIN_ORDER;
    this.liveOrders.delete(offset);
    while (this.takeBuddy(offset ^ (1 << order), order)) offset &= ~(1 << order++);
    this.freeByOrder[order].add(offset);
  }

  protected orderFor(size: number): number {
    let order = MIN_ORDER;
    while (2 ** order < size) order++;
    return order;
  }

  /** Takes the buddy off its list if it is free and whole. */
  protected takeBuddy(buddy: number, order: number): boolean {
    return this.freeByOrder[order].delete(buddy);
  }
}
