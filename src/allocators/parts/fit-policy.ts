import type { BoundaryTags } from './boundary-tags.js';
import { ClassLists } from './class-lists.js';
import { Lists, NONE } from './lists.js';
import { corrupt } from './region-allocator.js';

/** Keeps the free blocks of a boundary-tag heap and chooses among them. Sizes are those of whole blocks. */
export interface FitPolicy {
  insert(block: number, size: number): void;
  remove(block: number, size: number): void;
  /** A free block that holds an aligned block of `size`, or NONE. */
  find(size: number, align: number): number;
  /** The largest size that `find` would serve, or 0. */
  largest(): number;
  clear(): void;
  /** Checks its own invariants, and visits and counts the blocks it keeps. */
  check(visit: (block: number) => void): number;
}

/** The first block of a list, from `start` on, that holds an aligned block of `size`. */
export function firstHolding(
  tags: BoundaryTags,
  lists: Lists,
  start: number,
  size: number,
  align: number,
): number {
  let block = start;
  while (block !== NONE && !tags.holds(block, size, align)) block = lists.next(block);
  return block;
}

export function largestFrom(tags: BoundaryTags, lists: Lists, start: number): number {
  let largest = 0;
  for (let block = start; block !== NONE; block = lists.next(block)) {
    largest = Math.max(largest, tags.size(block));
  }
  return largest;
}

const ONLY_LIST = 0;

/** One sorted list, whose first block that fits is taken. The order is the whole policy. */
export abstract class SortedListPolicy implements FitPolicy {
  private readonly lists: Lists;
  /** A block on the list, or NONE: where the last change was. Frees come in runs, so the next is often near. */
  private finger = NONE;

  constructor(protected readonly tags: BoundaryTags) {
    this.lists = new Lists(tags.region, tags.region.reserve(1));
  }

  protected abstract precedes(left: number, right: number): boolean;

  insert(block: number): void {
    const { lists } = this;
    let previous = this.finger;
    while (previous !== NONE && !this.precedes(previous, block)) previous = lists.previous(previous);
    let next = previous === NONE ? lists.first(ONLY_LIST) : lists.next(previous);
    for (; next !== NONE && this.precedes(next, block); next = lists.next(next)) previous = next;
    lists.insertAfter(ONLY_LIST, previous, block);
    this.finger = block;
  }

  remove(block: number): void {
    this.finger = this.lists.previous(block);
    this.lists.remove(ONLY_LIST, block);
  }

  find(size: number, align: number): number {
    return firstHolding(this.tags, this.lists, this.lists.first(ONLY_LIST), size, align);
  }

  largest(): number {
    return largestFrom(this.tags, this.lists, this.lists.first(ONLY_LIST));
  }

  clear(): void {
    this.lists.clear();
    this.finger = NONE;
  }

  check(visit: (block: number) => void): number {
    return this.lists.check((block) => {
      visit(block);
      const previous = this.lists.previous(block);
      if (previous !== NONE && !this.precedes(previous, block)) {
        corrupt(this.tags.region.origin + block, 'the free list is out of order');
      }
    });
  }
}

/** A list for each size class, newest block first. */
export abstract class SizeClassPolicy implements FitPolicy {
  protected readonly lists: ClassLists;

  constructor(
    protected readonly tags: BoundaryTags,
    classes: number,
    columnBits: number,
  ) {
    this.lists = new ClassLists(tags.region, classes, columnBits);
  }

  /** Never falls as `size` rises. */
  protected abstract classOf(size: number): number;
  abstract find(size: number, align: number): number;
  abstract largest(): number;

  insert(block: number, size: number): void {
    this.lists.push(this.classOf(size), block);
  }

  remove(block: number, size: number): void {
    this.lists.remove(this.classOf(size), block);
  }

  clear(): void {
    this.lists.clear();
  }

  check(visit: (block: number) => void): number {
    return this.lists.check((block, sizeClass) => {
      visit(block);
      if (this.classOf(this.tags.size(block)) !== sizeClass) {
        corrupt(this.tags.region.origin + block, "a free block is on another class's list");
      }
    });
  }
}
