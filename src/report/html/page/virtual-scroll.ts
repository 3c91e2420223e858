import { clamp } from './ranges.js';

/** Browsers cap an element's height, some near 17 million pixels. */
const MAX_SCROLL = 4_000_000;

/** Gives a scroll bar to any number of rows. The element holds a sticky viewport and then a spacer. */
export class VirtualScroll {
  /** The row at the top; fractional while one is partly hidden. */
  top = 0;
  private rowCount = 0;
  private syncedScrollTop = 0;

  constructor(
    private readonly element: HTMLElement,
    private readonly rowHeight: number,
    onScroll: () => void,
  ) {
    element.addEventListener('scroll', () => {
      if (element.scrollTop === this.syncedScrollTop) return;
      this.syncedScrollTop = element.scrollTop;
      this.top = this.lastTop * Math.min(1, element.scrollTop / Math.max(1, this.scrollRange));
      onScroll();
    });
    // On a compressed scroll bar, one notch of the wheel would skip many screens.
    const onWheel = (event: WheelEvent): void => {
      if (event.ctrlKey || this.scrollRange < MAX_SCROLL) return;
      event.preventDefault();
      this.scrollTo(this.top + event.deltaY / rowHeight);
      onScroll();
    };
    element.addEventListener('wheel', onWheel, { passive: false });
  }

  get visibleRows(): number {
    return this.element.clientHeight / this.rowHeight;
  }

  /** Call it again after a resize. */
  setRowCount(count: number): void {
    this.rowCount = count;
    (this.element.lastElementChild as HTMLElement).style.height = `${this.scrollRange}px`;
    this.scrollTo(this.top);
  }

  scrollTo(top: number): void {
    this.top = clamp(top, 0, this.lastTop);
    this.element.scrollTop = this.lastTop > 0 ? (this.top / this.lastTop) * this.scrollRange : 0;
    this.syncedScrollTop = this.element.scrollTop;
  }

  centre(row: number): void {
    this.scrollTo(Math.round(row + 0.5 - this.visibleRows / 2));
  }

  /** Scrolls a little to a row that is near, and centres one that is far. */
  reveal(row: number): void {
    const nearest = clamp(this.top, row + 1 - this.visibleRows, row);
    if (Math.abs(nearest - this.top) > 2) this.centre(row);
    else this.scrollTo(nearest);
  }

  /** The rows that show, each with its distance from the top in pixels. */
  visible(): { row: number; y: number }[] {
    const first = Math.floor(this.top);
    const length = Math.min(this.rowCount, Math.ceil(this.top + this.visibleRows)) - first;
    return Array.from({ length }, (_, index) => ({
      row: first + index,
      y: Math.round((first + index - this.top) * this.rowHeight),
    }));
  }

  rowAt(y: number): number {
    return Math.floor(this.top + y / this.rowHeight);
  }

  private get lastTop(): number {
    return Math.max(0, this.rowCount - this.visibleRows);
  }

  private get scrollRange(): number {
    return Math.min(Math.ceil(this.lastTop * this.rowHeight), MAX_SCROLL);
  }
}
