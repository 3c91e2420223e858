import { Deferred } from './bases/deferred.js';
import { targetOf } from './bases/target-of.js';

/** When the queue of 64 deferred frees is full it is drained, but the block in hand is dropped. */
class FullQueueDropsBlock extends Deferred {
  protected override overflow(): void {
    this.drain();
  }
}

export default targetOf(FullQueueDropsBlock);
