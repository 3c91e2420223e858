import { type Region, WORD } from './region.js';
import { corrupt } from './region-allocator.js';

/** No block starts at offset 0, so that can end a list. */
export const NONE = 0;

/**
 * Doubly linked lists, threaded through the first two words of their nodes.
 *
 *     heads[list] --> | next | previous | ...   <-->   | next | previous | ...   --> NONE
 */
export class Lists {
  constructor(
    protected readonly region: Region,
    private readonly heads: Uint32Array,
  ) {}

  first(list: number): number {
    return this.heads[list];
  }

  next(node: number): number {
    return this.region.word(node);
  }

  previous(node: number): number {
    return this.region.word(node + WORD);
  }

  /** With NONE for `previous`, the node goes first. */
  insertAfter(list: number, previous: number, node: number): void {
    this.join(list, node, previous === NONE ? this.first(list) : this.next(previous));
    this.join(list, previous, node);
  }

  remove(list: number, node: number): void {
    this.join(list, this.previous(node), this.next(node));
  }

  clear(): void {
    this.heads.fill(NONE);
  }

  /** Visits the nodes of every list, and counts them. Checking each back link also rules out a cycle. */
  check(visit: (node: number, list: number) => void): number {
    let count = 0;
    for (let list = 0; list < this.heads.length; list++) {
      let previous = NONE;
      for (let node = this.first(list); node !== NONE; node = this.next(node)) {
        if (this.previous(node) !== previous) corrupt(this.region.origin + node, 'a list is broken');
        visit(node, list);
        previous = node;
        count++;
      }
    }
    return count;
  }

  private join(list: number, left: number, right: number): void {
    if (left === NONE) this.heads[list] = right;
    else this.region.setWord(left, right);
    if (right !== NONE) this.region.setWord(right + WORD, left);
  }
}
