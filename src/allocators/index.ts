import type { Target } from '../contract.js';
import { bestFit } from './best-fit.js';
import { buddy } from './buddy.js';
import { firstFit } from './first-fit.js';
import { segregated } from './segregated.js';
import { tlsf } from './tlsf.js';

export { bestFit, buddy, firstFit, segregated, tlsf };

/** The allocators that the command line knows by name. */
export const references: readonly { target: Target; summary: string }[] = [
  { target: firstFit, summary: 'the lowest hole that fits, from one list in address order' },
  { target: bestFit, summary: 'the smallest hole that fits, from one list in size order' },
  { target: segregated, summary: 'a free list for each size class' },
  { target: buddy, summary: 'powers of two, split in halves and merged with their buddies' },
  { target: tlsf, summary: 'two-level segregated fit, in constant time' },
];
