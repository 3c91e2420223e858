import { Sliding } from './bases/sliding.js';
import { targetOf } from './bases/target-of.js';

/** A moved block's old place is wiped, even where the new one overlaps it. */
class CompactWipesOverlap extends Sliding {
  protected override move(from: number, to: number, length: number): void {
    super.move(from, to, length);
    this.bytes.fill(0, from, from + length);
  }
}

export default targetOf(CompactWipesOverlap);
