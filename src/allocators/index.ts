import type { Target } from '../contract.js';
import { bestFit } from './best-fit.js';
import { buddy } from './buddy.js';
import { compacting } from './compacting.js';
import { withDebug } from './debug.js';
import { withFallback } from './fallback.js';
import { firstFit } from './first-fit.js';
import { paged, pagedTarget } from './paged.js';
import { pool, poolTarget } from './pool.js';
import { segregated } from './segregated.js';
import { stack } from './stack.js';
import { tlsf } from './tlsf.js';

export type { DebugAllocator, DebugOptions } from './debug/types.js';
export type { FallbackOptions } from './fallback.js';
export type { PagedOptions } from './paged.js';
export type { PoolOptions } from './pool.js';
export {
  bestFit,
  buddy,
  firstFit,
  paged,
  pagedTarget,
  pool,
  poolTarget,
  segregated,
  stack,
  tlsf,
  withDebug,
  withFallback,
};

/** The allocators that the command line knows by name. */
export const references: readonly { target: Target; summary: string }[] = [
  { target: firstFit, summary: 'the lowest hole that fits, from one list in address order' },
  { target: bestFit, summary: 'the smallest hole that fits, from one list in size order' },
  { target: segregated, summary: 'a free list for each size class' },
  { target: buddy, summary: 'powers of two, split in halves and merged with their buddies' },
  { target: tlsf, summary: 'two-level segregated fit, in constant time' },
  { target: pool, summary: 'chunks of 256 bytes on an intrusive free list' },
  { target: stack, summary: 'bump allocation, freed last in, first out, with marks' },
  { target: paged, summary: 'small blocks bumped in reference-counted pages; large ones from tlsf' },
  { target: compacting, summary: 'a table of 128 blocks; takes regions, shrinks and compacts' },
  {
    target: withFallback(firstFit, tlsf, { name: 'fallback' }),
    summary: 'withFallback(firstFit, tlsf): an arena of 4 KiB that spills over',
  },
  {
    target: withDebug(tlsf, { name: 'debug' }),
    summary: 'withDebug(tlsf): guards, fill patterns and a quarantine',
  },
];
