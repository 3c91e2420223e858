import { Ranges } from '../faults/bases/ranges.js';
import { targetOf } from '../faults/bases/target-of.js';

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));
let requests = 0;

/** Stops for a twentieth of a second now and then, as a collector would. */
class Pausing extends Ranges {
  override malloc(size: number): number | null {
    if (requests++ % 200_000 === 100) Atomics.wait(neverSignalled, 0, 0, 50);
    return super.malloc(size);
  }
}

export default targetOf(Pausing);
