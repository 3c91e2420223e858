import { type Op, requestedBytes, type Size } from '../model/operation.js';
import type { Feedback } from '../model/subject.js';
import type { Dictionary } from './dictionary.js';

/** A value for one number of a request that would have made one of the target's comparisons equal. */
export interface Hint {
  /** `bytes` is the product of a `calloc`. */
  readonly field: 'size' | 'arg' | 'bytes';
  readonly value: number;
  /** What the target compared with. */
  readonly wanted: number;
  /** The other side was the number itself; or that, give or take a header or a unit; or maybe part of it. */
  readonly match: 'exact' | 'near' | 'guess';
}

const LIKELY_HEADER = 64;
const UNITS = [4, 8, 16, 32, 64, 256, 4096];

function solve(seen: number, wanted: number, given: number, field: Hint['field']): Hint[] {
  const moved = (match: Hint['match'], unit = 1): Hint => ({
    field,
    wanted,
    match,
    value: given + (wanted - seen) * unit,
  });
  if (Math.abs(seen - given) <= Math.min(LIKELY_HEADER, given + 16))
    return [moved(seen === given ? 'exact' : 'near')];
  if (seen > given) return [];
  const unit = seen > 1 ? UNITS.find((each) => Math.abs(seen * each - given) <= each + 16) : undefined;
  // A mask or a remainder moves in step with the number.
  return [...(unit ? [moved('near', unit)] : []), ...(wanted < given ? [moved('guess')] : [])];
}

export function hintsFrom(comparisons: readonly Size[], given: number, field: Hint['field']): Hint[] {
  const hints: Hint[] = [];
  for (let i = 0; i < comparisons.length; i++) {
    const seen = comparisons[i];
    const wanted = comparisons[i ^ 1];
    if (typeof seen !== 'number' || typeof wanted !== 'number' || seen === wanted) continue;
    for (const hint of solve(seen, wanted, given, field))
      if (hint.value > 0 && Number.isSafeInteger(hint.value)) hints.push(hint);
  }
  return hints;
}

/** Reads what a compiled target compares in one case. */
export class FeedbackReader {
  constructor(
    private readonly feedback: Feedback,
    private readonly dictionary: Dictionary,
    private readonly caseNumber: number,
    /** Comparisons are costly to log, so only those of this many requests are read. */
    public requestsLeft: number,
  ) {}

  /** Makes a request, and gives what its comparisons point to. */
  during(op: Op, request: () => void): Hint[] {
    this.requestsLeft--;
    const comparisons = this.feedback.comparisonsIn(request);
    const hints = hintsFrom(comparisons, Number(op.size), 'size');
    if (op.kind === 'calloc') {
      hints.push(
        ...hintsFrom(comparisons, Number(op.arg), 'arg'),
        ...hintsFrom(comparisons, Number(requestedBytes(op)), 'bytes'),
      );
    }
    for (const { value, match } of hints)
      if (match !== 'guess') this.dictionary.suggest(value, this.caseNumber);
    return hints;
  }
}
