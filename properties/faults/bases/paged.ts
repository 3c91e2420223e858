import type { Allocator, Declarations, Heap } from '../../../src/contract.js';

export const PAGE = 4096;
const CLASSES = [8, 16, 32, 48, 64, 96, 128, 192, 256, 384, 512, 640, 768, 896, 1024, 1168, 1216, 1360, 2048];

export const SMALL_OBJECTS: Declarations = { sizes: { max: 2048 }, heap: { maxSize: 2 ** 20 } };

export interface Page {
  readonly start: number;
  slotSize: number;
  live: number;
  /** The first free slot, which holds the address of the next; 0 ends the list. */
  firstFree: number;
}

/** Size classes. Each page holds slots of one class, and may serve another once it is empty. */
export class Paged implements Allocator {
  protected readonly view: DataView;
  private readonly pages: Page[] = [];
  private readonly emptyPages: Page[] = [];
  private readonly pagesWithRoom = new Map(CLASSES.map((size) => [size, new Set<Page>()]));

  constructor(private readonly heap: Heap) {
    this.view = new DataView(heap.buffer);
  }

  malloc(size: number): number | null {
    const slotSize = this.classFor(size);
    const withRoom = this.withRoom(slotSize);
    const [page = this.openPage(slotSize)] = withRoom;
    if (page === undefined) return null;
    const ptr = page.firstFree;
    page.firstFree = this.view.getUint32(ptr, true);
    if (page.firstFree === 0) withRoom.delete(page);
    this.count(page, 1);
    return ptr;
  }

  free(ptr: number): void {
    const page = this.pages[Math.floor((ptr - this.heap.base) / PAGE)];
    this.push(page, ptr);
    this.withRoom(page.slotSize).add(page);
    this.count(page, -1);
    if (page.live > 0) return;
    this.withRoom(page.slotSize).delete(page);
    this.emptyPages.push(page);
  }

  protected classFor(size: number): number {
    return CLASSES.find((slotSize) => slotSize >= size) ?? 0;
  }

  protected count(page: Page, change: number): void {
    page.live += change;
  }

  /** Threads all of a page's slots onto its list. */
  protected carve(page: Page): void {
    page.firstFree = 0;
    this.pushSlots(page, page.slotSize);
  }

  protected pushSlots(page: Page, stride: number): void {
    for (let slot = Math.floor(PAGE / stride) - 1; slot >= 0; slot--)
      this.push(page, page.start + slot * stride);
  }

  private push(page: Page, slot: number): void {
    this.view.setUint32(slot, page.firstFree, true);
    page.firstFree = slot;
  }

  private withRoom(slotSize: number): Set<Page> {
    const pages = this.pagesWithRoom.get(slotSize);
    if (pages === undefined) throw new RangeError(`no size class of ${slotSize} bytes`);
    return pages;
  }

  private openPage(slotSize: number): Page | undefined {
    const page = this.emptyPages.pop() ?? this.freshPage();
    if (page === undefined) return undefined;
    page.slotSize = slotSize;
    this.carve(page);
    this.withRoom(slotSize).add(page);
    return page;
  }

  private freshPage(): Page | undefined {
    const offset = this.pages.length * PAGE;
    if (offset + PAGE > this.heap.size) return undefined;
    const page = { start: this.heap.base + offset, slotSize: 0, live: 0, firstFree: 0 };
    this.pages.push(page);
    return page;
  }
}
