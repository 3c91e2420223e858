import { LIFO, Stack } from './bases/stack.js';
import { targetOf } from './bases/target-of.js';

/** The fit test takes the length as a signed word, so lengths from 2^31 fit anywhere. */
class SignedSize extends Stack {
  protected override fits(header: number, length: number): boolean {
    return length < 2 ** 32 && super.fits(header, length | 0);
  }
}

export default targetOf(SignedSize, LIFO);
