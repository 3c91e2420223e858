import type { SystemChoice } from '../model/operation.js';

const MEANINGS: Record<SystemChoice, string> = {
  scatter:
    'The placement of mappings matters: here they went downwards, with gaps, and aligned to a page only. mmap promises no more.',
  keepsFreedPages:
    'It matters that pages kept their contents after MADV_FREE, as they may. MADV_DONTNEED clears them.',
};

/** What a failure needs of the system. */
export function systemLines(needed: readonly SystemChoice[] = []): string[] {
  return needed.map((choice) => MEANINGS[choice]);
}
