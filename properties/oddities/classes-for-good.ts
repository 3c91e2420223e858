import type { Target } from '../../src/contract.js';
import { Ranges } from '../faults/bases/ranges.js';

const PAGE = 4096;
const LARGEST_CHUNK = 1024;

/** A page that has served one size class never serves another. Large blocks come from the pages that are left. */
export default {
  reclaims: 'reused',
  create(heap) {
    const pages = new Ranges(heap);
    const lists = new Map<number, number[]>();
    const chunkFor = (size: number): number => Math.max(16, 2 ** Math.ceil(Math.log2(size)));
    return {
      malloc(size) {
        if (size > LARGEST_CHUNK) return pages.malloc(size);
        const chunk = chunkFor(size);
        const list = lists.get(chunk) ?? [];
        lists.set(chunk, list);
        const page = list.length === 0 ? pages.malloc(PAGE) : null;
        for (let offset = 0; page && offset < PAGE; offset += chunk) list.push(page + offset);
        return list.pop() ?? null;
      },
      free(ptr, size) {
        if (size > LARGEST_CHUNK) pages.free(ptr);
        else lists.get(chunkFor(size))?.push(ptr);
      },
    };
  },
} satisfies Target;
