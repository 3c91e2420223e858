import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** `grow` stretches the last hole to the new end, even when a live block lies after that hole. */
class GrowStretchesLastHole extends Ranges {
  private end = this.heap.base + this.heap.size;

  grow(bytes: number): void {
    const last = this.holes.at(-1);
    this.end += bytes;
    if (last === undefined) this.addHole(this.end - bytes, this.end);
    else last.end = this.end;
  }
}

export default targetOf(GrowStretchesLastHole);
