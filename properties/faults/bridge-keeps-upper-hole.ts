import { Ranges } from './bases/ranges.js';
import { targetOf } from './bases/target-of.js';

/** When a freed block joins two holes, the upper one stays on the list as well. */
class BridgeKeepsUpperHole extends Ranges {
  protected override bridge(index: number): void {
    this.holes[index - 1].end = this.holes[index].end;
  }
}

export default targetOf(BridgeKeepsUpperHole);
