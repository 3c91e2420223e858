import { LIFO, Stack } from './bases/stack.js';
import { targetOf } from './bases/target-of.js';

/** Only the latest mark is remembered, so releasing an outer one frees too little. */
class StackMarksDoNotNest extends Stack {
  private saved = 0;

  override mark(): void {
    this.saved = this.top;
  }

  override release(): void {
    this.top = this.saved;
  }
}

export default targetOf(StackMarksDoNotNest, LIFO);
