import { CORRUPTION, type Fault, LOSS, TOO_SMALL } from './fault.js';

/** The broken TypeScript allocators. Each is the file of its name in this folder. */
export const FAULTS: readonly Fault[] = [
  // Sizes and alignment
  { name: 'no-rounding', kinds: ['misaligned'], maxCalls: 2 },
  { name: 'size-wraps', kinds: TOO_SMALL, maxCalls: 1 },
  { name: 'signed-size', kinds: TOO_SMALL, maxCalls: 1 },
  { name: 'zero-size-shares-address', kinds: ['overlap', 'out-of-bounds'], maxCalls: 2 },
  { name: 'zero-size-throws', kinds: ['crash'], maxCalls: 1 },
  { name: 'shift-never-ends', kinds: ['hang'], maxCalls: 1 },
  { name: 'usable-size-rounds-down', kinds: ['usable-size'], maxCalls: 1 },
  { name: 'usable-size-counts-header', kinds: CORRUPTION, maxCalls: 2 },
  { name: 'bin-rounds-down', kinds: CORRUPTION, maxCalls: 4 },
  { name: 'sized-free-unrounded', kinds: [...LOSS, 'misaligned'], maxCalls: 1 },
  { name: 'refuses-everything', kinds: ['vacuous'], maxCalls: 0 },
  // Splitting and merging
  { name: 'never-merges', kinds: LOSS, maxCalls: 1 },
  { name: 'merges-forward-only', kinds: LOSS, maxCalls: 3 },
  { name: 'bridge-keeps-upper-hole', kinds: ['overlap', 'canary', 'coalescing', 'leak'], maxCalls: 6 },
  { name: 'split-test-underflows', kinds: CORRUPTION, maxCalls: 4 },
  { name: 'splits-off-sliver', kinds: CORRUPTION, maxCalls: 6 },
  { name: 'drops-sliver', kinds: LOSS, maxCalls: 4 },
  { name: 'exact-hole-refused', kinds: ['false-oom'], maxCalls: 5 },
  { name: 'search-gives-up', kinds: ['false-oom'], maxCalls: 15 },
  {
    name: 'buddy-merges-split-buddy',
    kinds: ['overlap', 'canary', 'out-of-bounds', 'coalescing', 'leak'],
    maxCalls: 7,
  },
  { name: 'poison-overshoots', kinds: ['canary'], maxCalls: 3 },
  // calloc
  { name: 'calloc-wraps', kinds: [...TOO_SMALL, 'calloc-dirty'], maxCalls: 1 },
  { name: 'calloc-skips-tail', kinds: ['calloc-dirty'], maxCalls: 1 },
  { name: 'calloc-trusts-large-blocks', kinds: ['calloc-dirty'], maxCalls: 1 },
  // realloc
  { name: 'realloc-skips-tail', kinds: ['realloc-content'], maxCalls: 3 },
  { name: 'realloc-frees-on-refusal', kinds: CORRUPTION, maxCalls: 3 },
  { name: 'realloc-leaks-old-block', kinds: LOSS, maxCalls: 3 },
  { name: 'realloc-keeps-neighbour-listed', kinds: CORRUPTION, maxCalls: 3 },
  { name: 'realloc-shrink-drops-tail', kinds: LOSS, maxCalls: 2 },
  { name: 'realloc-slides-wrong-way', kinds: ['realloc-content'], maxCalls: 6 },
  // alignedAlloc
  { name: 'alignment-mask-too-narrow', kinds: ['misaligned'], maxCalls: 2 },
  { name: 'alignment-leaks-padding', kinds: LOSS, maxCalls: 1 },
  { name: 'alignment-relative-to-base', kinds: ['misaligned'], maxCalls: 1 },
  { name: 'alignment-ignored-in-fit', kinds: ['overlap', 'out-of-bounds', 'canary'], maxCalls: 4 },
  // The shape of the heap
  { name: 'odd-base-not-aligned', kinds: ['misaligned'], maxCalls: 1 },
  { name: 'odd-end-rounded-up', kinds: ['canary'], maxCalls: 1 },
  { name: 'grow-does-not-merge', kinds: ['false-oom', 'coalescing'], maxCalls: 6 },
  { name: 'grow-stretches-last-hole', kinds: ['overlap', 'canary'], maxCalls: 6 },
  { name: 'region-appended-unsorted', kinds: LOSS, maxCalls: 4 },
  { name: 'region-joins-near-hole', kinds: ['out-of-bounds'], maxCalls: 3 },
  { name: 'shrink-checks-starts-only', kinds: ['out-of-bounds'], maxCalls: 3 },
  { name: 'shrink-keeps-exact-hole', kinds: ['out-of-bounds'], maxCalls: 4 },
  // Moving blocks
  { name: 'compact-forgets-alignment', kinds: ['misaligned'], maxCalls: 3 },
  { name: 'compact-wipes-overlap', kinds: ['canary'], maxCalls: 5 },
  // Promises to serve
  { name: 'table-loses-a-row', kinds: ['false-oom'], maxCalls: 20 },
  { name: 'refit-searches-next-class', kinds: ['false-oom'], maxCalls: 5 },
  // Stacks
  {
    name: 'stack-returns-block-end',
    kinds: ['overlap', 'out-of-bounds', 'canary', 'misaligned', 'coalescing', 'leak', 'crash'],
    maxCalls: 3,
  },
  { name: 'stack-fit-underflows', kinds: ['out-of-bounds', 'canary', 'crash'], maxCalls: 2 },
  { name: 'stack-padding-in-a-byte', kinds: LOSS, maxCalls: 2 },
  { name: 'stack-marks-do-not-nest', kinds: LOSS, maxCalls: 5 },
  // Pools and pages
  { name: 'pool-chunk-breaks-alignment', kinds: ['misaligned'], maxCalls: 2 },
  { name: 'pool-counts-partial-chunk', kinds: ['out-of-bounds'], maxCalls: 15 },
  {
    name: 'pool-reset-keeps-free-list',
    kinds: ['overlap', 'canary', 'leak', 'out-of-bounds', 'crash'],
    maxCalls: 6,
  },
  { name: 'pool-forgets-older-frees', kinds: ['leak'], maxCalls: 4 },
  {
    name: 'page-keeps-stale-link',
    kinds: ['overlap', 'canary', 'leak', 'misaligned', 'out-of-bounds', 'crash'],
    maxCalls: 6,
  },
  // Fields that are too narrow
  { name: 'narrow-length-field', kinds: LOSS, maxCalls: 1 },
  { name: 'narrow-back-link', kinds: CORRUPTION, maxCalls: 4 },
  { name: 'narrow-pool-link', kinds: ['leak', 'overlap', 'canary', 'out-of-bounds', 'crash'], maxCalls: 265 },
  {
    name: 'narrow-page-counter',
    kinds: ['overlap', 'canary', 'leak', 'misaligned', 'out-of-bounds', 'crash'],
    maxCalls: 265,
  },
  { name: 'narrow-live-counter', kinds: ['overlap', 'canary'], maxCalls: 4110 },
  // Long histories
  { name: 'full-queue-drops-block', kinds: LOSS, maxCalls: 135 },
  { name: 'generation-retires-chunk', kinds: ['leak'], maxCalls: 520 },
  // Deep faults
  { name: 'one-odd-size', kinds: ['usable-size'], maxCalls: 1 },
  { name: 'rare-class-typo', kinds: ['overlap', 'canary'], maxCalls: 3 },
  { name: 'page-multiple-forgets-header', kinds: ['usable-size'], maxCalls: 1 },
  // What the allocator says of itself
  { name: 'stats-counts-refusals', kinds: ['stats'], maxCalls: 1 },
  { name: 'stats-used-bytes-drift', kinds: ['stats'], maxCalls: 2 },
  { name: 'stats-largest-is-total', kinds: ['stats'], maxCalls: 3 },
  { name: 'walk-stops-at-last-hole', kinds: ['walk'], maxCalls: 2 },
  { name: 'keeps-empty-holes', kinds: ['self-check', 'walk'], maxCalls: 1 },
  // Misuse that goes unnoticed
  { name: 'double-free-ignored', kinds: ['undetected-misuse'], maxCalls: 3 },
  { name: 'fence-checked-by-words', kinds: ['undetected-misuse'], maxCalls: 3 },
];
