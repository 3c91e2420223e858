// Which bytes of the arena are heap, once a case changes that. Whether a change applies is decided as the program
// runs, since a mended allocator may decline what the broken one agreed to.
import { REGION_GAP } from '../../../model/regions.js';
import { code, type Part, type Plan, type Writer } from '../writer.js';
import { bytesAt } from './blocks.js';

/** Whether the heap may come to be anything but one stretch that only grows. */
export function changesRegions({ ops }: Pick<Plan, 'ops'>): boolean {
  return ops.some(({ kind }) => kind === 'addHeapRegion' || kind === 'shrinkHeap');
}

/** The regions other than the first. */
export const added: Part = {
  name: 'added',
  c: ({ plan }) => code`
    static struct { struct { unsigned char *start, *end; } regions[${plan.ops.filter(({ kind }) => kind === 'addHeapRegion').length}]; size_t count; } added;`,
  ts: () => 'const added: { start: number; end: number }[] = [];',
};

export const inAddedRegion: Part = {
  name: 'inAddedRegion',
  c: (w) => code`
    static int in_added_region(uintptr_t start, size_t size) {
      for (size_t i = 0; i < ${w.use(added)}.count; i++) {
        uintptr_t end = (uintptr_t)added.regions[i].end;
        if (start >= (uintptr_t)added.regions[i].start && start <= end && size <= end - start) return 1;
      }
      return 0;
    }`,
  ts: (w) =>
    `const inAddedRegion = (ptr: number, size: number): boolean => ${w.use(added)}.some(({ start, end }) => ptr >= start && ptr + size <= end);`,
};

/** Whether a range would leave too thin a guard between itself and an added region. */
export const nearsAddedRegion: Part = {
  name: 'nearsAddedRegion',
  c: (w) => code`
    static int nears_added_region(unsigned char *from, unsigned char *to) {
      for (size_t i = 0; i < ${w.use(added)}.count; i++) {
        if (from < added.regions[i].end + ${REGION_GAP} && added.regions[i].start < to + ${REGION_GAP}) return 1;
      }
      return 0;
    }`,
  ts: (w) =>
    `const nearsAddedRegion = (from: number, to: number): boolean => ${w.use(added)}.some(({ start, end }) => from < end + ${REGION_GAP} && start < to + ${REGION_GAP});`,
};

/** A statement that sets `length` bytes from `start`. */
export function fillBytes(w: Writer, start: string, length: string, byte: string): string {
  return w.either(`memset(${start}, ${byte}, ${length});`, `${bytesAt(start, length)}.fill(${byte});`);
}
