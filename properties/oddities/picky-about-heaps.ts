import type { Target } from '../../src/contract.js';
import { Ranges } from '../faults/bases/ranges.js';

/** Declines small heaps, and two in three of the rest. */
export default {
  create: (heap) => (heap.size >= 20_000 && heap.size % 3 === 1 ? new Ranges(heap) : null),
} satisfies Target;
