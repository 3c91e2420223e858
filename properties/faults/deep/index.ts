import { CORRUPTION, type Fault, LOSS } from '../fault.js';

/**
 * Broken C allocators whose mistakes lie on rare paths, behind thresholds worked out at run time, or behind several
 * conditions. Each is the file of its name in this folder, and is a whole target. `maxCalls` is the length of a
 * sequence known to show the fault, which may not be the shortest.
 */
export const DEEP_FAULTS: readonly Fault[] = [
  // On red-black
  { name: 'successor-child-keeps-parent', kinds: CORRUPTION, maxCalls: 21 },
  { name: 'double-rotation-loses-colour', kinds: CORRUPTION, maxCalls: 21 },
  { name: 'top-cut-forgets-footer', kinds: CORRUPTION, maxCalls: 2 },
  // On two-level
  { name: 'last-column-drops-carry', kinds: CORRUPTION, maxCalls: 2 },
  { name: 'last-resort-pops-list', kinds: CORRUPTION, maxCalls: 8 },
  { name: 'widened-padding-not-counted', kinds: CORRUPTION, maxCalls: 5 },
  // On trie
  { name: 'leaf-search-misses-zigzag', kinds: CORRUPTION, maxCalls: 12 },
  { name: 'halved-cache-marked-empty', kinds: LOSS, maxCalls: 4 },
  { name: 'slide-trusts-old-neighbours', kinds: CORRUPTION, maxCalls: 8 },
  // On runs
  { name: 'streak-survives-full-word', kinds: CORRUPTION, maxCalls: 5 },
  { name: 'grown-pages-stay-clean', kinds: ['calloc-dirty'], maxCalls: 6 },
  { name: 'reciprocal-too-coarse', kinds: CORRUPTION, maxCalls: 31 },
];

/** The correct allocators in bases/ that they are made from. */
export const DEEP_BASES: readonly string[] = ['red-black', 'two-level', 'trie', 'runs'];
