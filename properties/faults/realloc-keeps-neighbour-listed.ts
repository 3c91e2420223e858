import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** `realloc` grows into a free neighbour but leaves it on the free list. */
class ReallocKeepsNeighbourListed extends TagList {
  protected override absorbNext(block: number): void {
    this.setBlock(block, this.sizeOf(block) + this.freeAfter(block), true);
  }
}

export default targetOf(ReallocKeepsNeighbourListed);
