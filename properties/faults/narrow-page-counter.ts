import { type Page, Paged, SMALL_OBJECTS } from './bases/paged.js';
import { targetOf } from './bases/target-of.js';

/** A page counts its live slots in one byte, so one with 256 of them looks empty. */
class NarrowPageCounter extends Paged {
  protected override count(page: Page, change: number): void {
    page.live = (page.live + change) & 0xff;
  }
}

export default targetOf(NarrowPageCounter, SMALL_OBJECTS);
