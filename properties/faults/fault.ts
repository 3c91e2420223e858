import type { ViolationKind } from '../../src/model/violation.js';

export interface Fault {
  readonly name: string;
  /** What the mistake may rightly show as. */
  readonly kinds: readonly ViolationKind[];
  /** The most calls that its shrunk case may have: the fewest that show it without a probe, plus slack. */
  readonly maxCalls: number;
}

/** Memory that never comes back. */
export const LOSS: readonly ViolationKind[] = ['coalescing', 'leak'];

/** A block that is smaller than its request. */
export const TOO_SMALL: readonly ViolationKind[] = ['out-of-bounds', 'usable-size', 'overlap'];

/** Once headers or links in the heap are damaged, what shows first depends on the bytes that replace them. */
export const CORRUPTION: readonly ViolationKind[] = [
  ...LOSS,
  ...TOO_SMALL,
  'canary',
  'realloc-content',
  'misaligned',
  'crash',
  'hang',
];
