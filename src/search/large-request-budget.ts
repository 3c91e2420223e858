import { type Op, paddedBytes, requestsMemory } from '../model/operation.js';

const LEAST_LARGE = 2 ** 16;
/** Sizes from `LEAST_LARGE` up fall in bands, each four times the last. Requests above them all are refused. */
const BANDS = 5;
const BYTES_EARNED_PER_CALL = 384;
/** A case that gets to use a band may make this many requests in it, or ask for this many bytes. */
const SHARE_OF_A_CASE = { requests: 3, bytes: 2 * 2 ** 20 };
/** Of a block that the allocator neither clears nor copies, only the canary is touched. */
const MOST_PAINTED = 2 ** 20;

function bandOf(op: Op): number {
  const bytes = requestsMemory(op) ? paddedBytes(op) : 0;
  return bytes < LEAST_LARGE ? -1 : Math.floor(Math.log2(bytes / LEAST_LARGE) / 2);
}

/**
 * Rations large requests to a heap that grows by itself. Each case gets new pages there, and the first touch of a
 * page costs as much as many calls. Every band has an account of its own, so that none crowds out another.
 */
export class LargeRequestBudget {
  private readonly bands = Array.from({ length: BANDS }, () => ({ credit: 0, requests: 0, bytes: 0 }));

  allows(op: Op): boolean {
    const band = this.bands[bandOf(op)];
    if (!band) return true;
    return (
      band.credit >= 0 && (band.requests < SHARE_OF_A_CASE.requests || band.bytes < SHARE_OF_A_CASE.bytes)
    );
  }

  noteServed(op: Op): void {
    const band = this.bands[bandOf(op)];
    if (!band) return;
    const bytes = paddedBytes(op);
    band.requests++;
    band.bytes += op.kind === 'calloc' || op.kind === 'realloc' ? bytes : Math.min(bytes, MOST_PAINTED);
  }

  /** Ends a case that made this many calls. */
  settle(calls: number): void {
    for (const band of this.bands) {
      band.credit += calls * BYTES_EARNED_PER_CALL - band.bytes;
      band.requests = 0;
      band.bytes = 0;
    }
  }
}
