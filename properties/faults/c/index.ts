import { CORRUPTION, type Fault, LOSS, TOO_SMALL } from '../fault.js';

/** The broken C allocators. Each is the file of its name in this folder, and is a whole target. */
export const C_FAULTS: readonly Fault[] = [
  // Everyday mistakes
  { name: 'no-rounding', kinds: ['misaligned'], maxCalls: 2 },
  { name: 'size-wraps', kinds: TOO_SMALL, maxCalls: 1 },
  { name: 'size-cut-to-32-bits', kinds: TOO_SMALL, maxCalls: 1 },
  { name: 'never-merges', kinds: LOSS, maxCalls: 1 },
  { name: 'merges-forward-only', kinds: LOSS, maxCalls: 3 },
  { name: 'split-test-underflows', kinds: CORRUPTION, maxCalls: 4 },
  { name: 'splits-off-sliver', kinds: CORRUPTION, maxCalls: 6 },
  { name: 'usable-size-counts-header', kinds: CORRUPTION, maxCalls: 2 },
  { name: 'calloc-wraps', kinds: [...TOO_SMALL, 'calloc-dirty'], maxCalls: 1 },
  { name: 'calloc-clears-one-element', kinds: ['calloc-dirty'], maxCalls: 1 },
  { name: 'realloc-copies-too-little', kinds: ['realloc-content'], maxCalls: 3 },
  { name: 'realloc-frees-on-refusal', kinds: CORRUPTION, maxCalls: 3 },
  { name: 'realloc-leaks-old-block', kinds: LOSS, maxCalls: 3 },
  // Found as a crash in the walk of the list, it needs a call that overwrites the link and one that follows it.
  { name: 'realloc-keeps-neighbour-listed', kinds: CORRUPTION, maxCalls: 4 },
  { name: 'alignment-in-a-byte', kinds: ['misaligned'], maxCalls: 2 },
  { name: 'segfault', kinds: ['crash'], maxCalls: 3 },
  { name: 'failed-assert', kinds: ['crash'], maxCalls: 4 },
  { name: 'endless-loop', kinds: ['hang'], maxCalls: 1 },
  {
    name: 'page-keeps-stale-link',
    kinds: ['overlap', 'canary', 'out-of-bounds', 'misaligned', 'leak', 'coalescing', 'crash'],
    maxCalls: 6,
  },
  { name: 'page-count-rounds-down', kinds: ['overlap', 'canary', 'out-of-bounds'], maxCalls: 2 },
  // Regions, shrinking and moving blocks
  { name: 'region-rounded-up', kinds: ['out-of-bounds'], maxCalls: 3 },
  { name: 'shrink-checks-starts-only', kinds: ['out-of-bounds'], maxCalls: 3 },
  { name: 'compact-copies-backwards', kinds: ['canary'], maxCalls: 5 },
  { name: 'compact-skips-last-report', kinds: ['walk', 'canary', 'overlap'], maxCalls: 5 },
  // Deep faults: behind a threshold, a rare class, several conditions or a long history
  { name: 'one-odd-size', kinds: ['usable-size'], maxCalls: 1 },
  { name: 'gap-between-thresholds', kinds: ['usable-size'], maxCalls: 1 },
  {
    name: 'rare-class-typo',
    kinds: ['overlap', 'canary', 'out-of-bounds', 'misaligned', 'leak', 'coalescing', 'crash'],
    maxCalls: 3,
  },
  {
    name: 'class-boundary-off-by-one',
    kinds: ['overlap', 'canary', 'out-of-bounds', 'misaligned', 'leak', 'coalescing', 'crash'],
    maxCalls: 3,
  },
  { name: 'calloc-rows-fast-path', kinds: ['calloc-dirty'], maxCalls: 1 },
  { name: 'realloc-between-two-holes', kinds: ['realloc-content'], maxCalls: 8 },
  { name: 'merge-to-whole-pages', kinds: LOSS, maxCalls: 8 },
  { name: 'narrow-back-link', kinds: CORRUPTION, maxCalls: 4 },
  {
    name: 'narrow-page-counter',
    kinds: ['overlap', 'canary', 'out-of-bounds', 'misaligned', 'leak', 'coalescing', 'crash'],
    maxCalls: 265,
  },
  { name: 'housekeeping-drops-block', kinds: LOSS, maxCalls: 10010 },
  { name: 'long-search-cuts-list', kinds: CORRUPTION, maxCalls: 110 },
  { name: 'reserve-after-three-refusals', kinds: ['overlap', 'usable-size', 'out-of-bounds'], maxCalls: 7 },
];

/** The correct allocators in bases/ that they are made from. */
export const C_BASES: readonly string[] = ['list', 'slabs', 'table'];
