import { TagList } from './bases/tag-list.js';
import { targetOf } from './bases/target-of.js';

/** The padding before an aligned block is never given back. */
class AlignmentLeaksPadding extends TagList {
  protected override recyclePadding(): void {}
}

export default targetOf(AlignmentLeaksPadding);
