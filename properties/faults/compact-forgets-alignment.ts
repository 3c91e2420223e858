import { Sliding } from './bases/sliding.js';
import { targetOf } from './bases/target-of.js';

/** Compaction packs blocks tightly, whatever alignment they were requested with. */
class CompactForgetsAlignment extends Sliding {
  protected override destination(top: number): number {
    return top;
  }
}

export default targetOf(CompactForgetsAlignment);
