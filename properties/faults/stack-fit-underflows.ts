import { LIFO, Stack } from './bases/stack.js';
import { targetOf } from './bases/target-of.js';

/** The unsigned `room - header` in the fit test underflows when less than a header is left. */
class StackFitUnderflows extends Stack {
  protected override fits(header: number, length: number): boolean {
    return length <= (this.end - this.top - header) >>> 0;
  }
}

export default targetOf(StackFitUnderflows, LIFO);
