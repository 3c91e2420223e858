import { type Page, Paged, SMALL_OBJECTS } from './bases/paged.js';
import { targetOf } from './bases/target-of.js';

/** The stride of the class from 1,169 to 1,216 bytes is mistyped as 1,208. */
class RareClassTypo extends Paged {
  protected override carve(page: Page): void {
    page.firstFree = 0;
    this.pushSlots(page, page.slotSize === 1216 ? 1208 : page.slotSize);
  }
}

export default targetOf(RareClassTypo, SMALL_OBJECTS);
