import { exactFit } from './parts/boundary-tags.js';
import { SortedListPolicy } from './parts/fit-policy.js';
import { taggedTarget } from './parts/tagged-heap.js';

class ByAddress extends SortedListPolicy {
  protected precedes(left: number, right: number): boolean {
    return left < right;
  }
}

/**
 * Takes the lowest hole that fits. Blocks carry boundary tags, and the free ones form one list in address
 * order. Calls are linear in the number of holes.
 *
 *     head ----------.          .-------------.          .--------.
 *                    v          |             v          |        v
 *     | used       | free 96     | used     | free 32     | used | free 640     |
 */
export const firstFit = taggedTarget('first-fit', ByAddress, exactFit);
