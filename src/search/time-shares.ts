import { LARGE_HEAP } from './heaps.js';
import type { Sequence } from './sequence.js';

/** There are about ten costly sorts, and few are at their limit at once, so short cases keep half of the time. */
const SHARE = 1 / 14;
/** A case above this length is not varied, and on a slow allocator it costs as much as hundreds of short ones. */
export const LONGEST_PLAIN_CASE = 400;
const HUGE_HEAP = 2 ** 22;
/** Enough for every kind to go through all its turns in order. */
const MOST_POSTPONED = 1024;

/** Cases that cost about the same on any one target. Undefined for short ones on small heaps, which are not rationed. */
function sortOf({ kind, heap, length, blocksHeld }: Sequence): string | undefined {
  if (kind === undefined) return undefined;
  if (kind === 'marathon') return `${blocksHeld} of ${length}`;
  if (kind !== 'ordinary' && kind !== 'mutant') return heap.size > LARGE_HEAP ? `large ${kind}` : kind;
  if (heap.size > LARGE_HEAP) return heap.size > HUGE_HEAP ? 'huge heap' : 'large heap';
  return kind === 'ordinary' && length > LONGEST_PLAIN_CASE ? 'long' : undefined;
}

interface Account {
  milliseconds: number;
  /** The numbers of its cases that have not had their turn, oldest first. */
  readonly postponed: number[];
}

/**
 * In a search against the clock, no costly sort of case gets more than its share of the time so far. A case that
 * reached new code has paid for itself, and does not count.
 */
export class TimeShares {
  private total = 0;
  private readonly accounts = new Map<string, Account>();

  /** The number of the case to play in place of `due`, whose number is `index`. Undefined if its sort has to wait. */
  admit(due: Sequence, index: number): number | undefined {
    const account = this.accountOf(due);
    if (!account) return index;
    if (account.postponed.length < MOST_POSTPONED) account.postponed.push(index);
    return account.milliseconds <= SHARE * this.total ? account.postponed.shift() : undefined;
  }

  charge(played: Sequence, milliseconds: number, reachedNewCode: boolean): void {
    this.total += milliseconds;
    const account = this.accountOf(played);
    if (account && !reachedNewCode) account.milliseconds += milliseconds;
  }

  private accountOf(sequence: Sequence): Account | undefined {
    const sort = sortOf(sequence);
    if (sort === undefined) return undefined;
    if (!this.accounts.has(sort)) this.accounts.set(sort, { milliseconds: 0, postponed: [] });
    return this.accounts.get(sort);
  }
}
