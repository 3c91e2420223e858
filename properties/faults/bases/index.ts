import type { Target } from '../../../src/contract.js';
import { BinnedList } from './binned-list.js';
import { Buddy } from './buddy.js';
import { Deferred } from './deferred.js';
import { Elastic } from './elastic.js';
import { DETECTS_MISUSE, Guarded } from './guarded.js';
import { InspectedRanges } from './inspected-ranges.js';
import { Paged, SMALL_OBJECTS } from './paged.js';
import { Pool, poolOf } from './pool.js';
import { EXACT_FIT, Ranges } from './ranges.js';
import { Sliding } from './sliding.js';
import { LIFO, Stack } from './stack.js';
import { TagList, TIGHT_FIT } from './tag-list.js';
import { targetOf } from './target-of.js';

/** The correct allocators that the faults are made from. That these pass shows each fault to be its own. */
export const BASES: Readonly<Record<string, Target>> = {
  'tag-list': targetOf(TagList, { ...TIGHT_FIT, reallocZero: 'allocates' }),
  'tag-list-on-odd-heaps': targetOf(TagList, { heap: { granularity: 1 } }),
  'binned-list': targetOf(BinnedList),
  ranges: targetOf(Ranges, EXACT_FIT),
  'inspected-ranges': targetOf(InspectedRanges),
  elastic: targetOf(Elastic, EXACT_FIT),
  sliding: targetOf(Sliding, EXACT_FIT),
  deferred: targetOf(Deferred),
  pool: targetOf(Pool, poolOf(300)),
  stack: targetOf(Stack, LIFO),
  buddy: targetOf(Buddy),
  paged: targetOf(Paged, SMALL_OBJECTS),
  guarded: targetOf(Guarded, DETECTS_MISUSE),
};
