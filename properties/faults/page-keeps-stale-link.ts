import { type Page, Paged, SMALL_OBJECTS } from './bases/paged.js';
import { targetOf } from './bases/target-of.js';

/** A page that is used again links its new slots to the free list of its former life. */
class PageKeepsStaleLink extends Paged {
  protected override carve(page: Page): void {
    this.pushSlots(page, page.slotSize);
  }
}

export default targetOf(PageKeepsStaleLink, SMALL_OBJECTS);
