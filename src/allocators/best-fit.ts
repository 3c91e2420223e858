import { exactFit } from './parts/boundary-tags.js';
import { SortedListPolicy } from './parts/fit-policy.js';
import { taggedTarget } from './parts/tagged-heap.js';

class BySize extends SortedListPolicy {
  protected precedes(left: number, right: number): boolean {
    const difference = this.tags.size(left) - this.tags.size(right);
    return difference === 0 ? left < right : difference < 0;
  }
}

/**
 * Takes the smallest hole that fits, and the lowest of equals. Blocks carry boundary tags, and the free ones
 * form one list in order of size. Calls are linear in the number of holes.
 *
 *     head --> free 32 <--> free 96 <--> free 96, higher up <--> free 640
 */
export const bestFit = taggedTarget('best-fit', BySize, exactFit);
