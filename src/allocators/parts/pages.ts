import type { WalkedBlock } from '../../contract.js';
import { Lists, NONE } from './lists.js';
import { type Region, WORD } from './region.js';
import { corrupt } from './region-allocator.js';

export const PAGE_HEADER = 6 * WORD;
export const BLOCK_HEADER = 2 * WORD;

/** A page is named by the offset of its links. The length comes first so that this is never 0. */
const LINKS = WORD;
const LENGTH = -WORD;
const REFERENCES = 2 * WORD;
const TOP = 3 * WORD;
const ONLY_LIST = 0;

/**
 * Pages that blocks are bumped into.
 *
 *              page                                                  block               top
 *     | length | next | previous | references | top | - | page | size | payload | ...    | room ...  |
 *
 * - The blocks tile a page from its header to `top`. Alignment padding is written as a dead block.
 * - A block's `page` is NONE once it is dead, and `references` counts the others.
 */
export class Pages {
  private readonly lists: Lists;

  constructor(private readonly region: Region) {
    this.lists = new Lists(region, new Uint32Array(1));
  }

  first(): number {
    return this.lists.first(ONLY_LIST);
  }

  /** Makes an empty page of the memory at `ptr`. */
  open(ptr: number, length: number): number {
    const page = ptr - this.region.origin + LINKS;
    this.region.setWord(page + LENGTH, length);
    this.region.setWord(page + REFERENCES, 0);
    this.region.setWord(page + TOP, page - LINKS + PAGE_HEADER);
    this.lists.insertAfter(ONLY_LIST, NONE, page);
    return page;
  }

  /** Forgets a page, and gives the pointer that it was opened with. */
  close(page: number): number {
    this.lists.remove(ONLY_LIST, page);
    return this.region.origin + page - LINKS;
  }

  /** A new block, or NONE if there is no page or it lacks the room. */
  add(page: number, size: number, align: number): number {
    if (page === NONE) return NONE;
    const unaligned = this.top(page) + BLOCK_HEADER;
    const block = this.region.alignOffset(unaligned, align);
    if (block + size > this.end(page)) return NONE;
    if (block > unaligned) this.setHeader(unaligned, NONE, block - unaligned - BLOCK_HEADER);
    this.setHeader(block, page, size);
    this.region.setWord(page + TOP, block + size);
    this.region.setWord(page + REFERENCES, this.references(page) + 1);
    return block;
  }

  drop(block: number): void {
    const page = this.pageOf(block);
    this.setHeader(block, NONE, this.size(block));
    this.region.setWord(page + REFERENCES, this.references(page) - 1);
  }

  /** Resizes a block if it is the last of its page, and the page has the room. */
  resizeLast(block: number, size: number): boolean {
    const page = this.pageOf(block);
    if (block + this.size(block) !== this.top(page) || block + size > this.end(page)) return false;
    this.setHeader(block, page, size);
    this.region.setWord(page + TOP, block + size);
    return true;
  }

  /** The blocks of every page. Throws if an invariant is broken. */
  walk(): WalkedBlock[] {
    const { origin } = this.region;
    const blocks: WalkedBlock[] = [];
    this.lists.check((page) => {
      let live = 0;
      let at = page - LINKS + PAGE_HEADER;
      while (at < this.top(page)) {
        const block = at + BLOCK_HEADER;
        const free = this.pageOf(block) === NONE;
        if (!free && this.pageOf(block) !== page) corrupt(origin + block, 'it names another page');
        if (this.size(block) > 0) blocks.push({ offset: origin + block, size: this.size(block), free });
        if (!free) live++;
        at = block + this.size(block);
      }
      if (at !== this.top(page) || at > this.end(page)) corrupt(origin + page, 'its blocks do not tile it');
      if (live === 0 || live !== this.references(page)) corrupt(origin + page, 'its count is wrong');
    });
    return blocks;
  }

  length(page: number): number {
    return this.region.word(page + LENGTH);
  }

  references(page: number): number {
    return this.region.word(page + REFERENCES);
  }

  room(page: number): number {
    return this.end(page) - this.top(page);
  }

  pageOf(block: number): number {
    return this.region.word(block - BLOCK_HEADER);
  }

  size(block: number): number {
    return this.region.word(block - WORD);
  }

  private top(page: number): number {
    return this.region.word(page + TOP);
  }

  private end(page: number): number {
    return page - LINKS + this.length(page);
  }

  private setHeader(block: number, page: number, size: number): void {
    this.region.setWord(block - BLOCK_HEADER, page);
    this.region.setWord(block - WORD, size);
  }
}
