import { MIB } from './address-space.js';

const LEAST_HUGE_REQUEST = 32 * MIB;

/**
 * Like any system, this one runs out: a huge request gets no huge memory, which calloc would take seconds to clear.
 * A huge request that wrapped round to a small one does get it, and so does a large reservation for a small one.
 */
export class Budget {
  hasRefused = false;
  /** Requests above this are huge. */
  private threshold = LEAST_HUGE_REQUEST;
  /** The most that the target sets aside unasked in one call, as seen while it was loaded; 0 until then. */
  private pool = 0;
  private largestUnasked = 0;
  /** What the call in progress asks for, and what it has been given so far. */
  private request = 0;
  private given = 0;

  beginCase(heapSize: number): void {
    this.threshold = Math.max(LEAST_HUGE_REQUEST, heapSize);
    this.hasRefused = false;
    this.beginCall(0);
  }

  beginCall(requested: number): void {
    this.request = requested;
    this.given = 0;
  }

  affords(length: number): boolean {
    if (this.request <= this.threshold) {
      if (length / 4 > this.request) this.given += length;
      this.largestUnasked = Math.max(this.largestUnasked, this.given);
      return true;
    }
    if (length > this.threshold + this.pool - this.given) return false;
    this.given += length;
    return true;
  }

  /** Notes a refusal, and gives the address that stands for one. */
  runOut(): 0 {
    this.hasRefused = true;
    return 0;
  }

  /** A huge request that the target might serve from its pool is refused on its behalf. */
  withholds(bytes: number): boolean {
    return bytes > this.threshold && this.pool > this.threshold && bytes <= this.threshold + this.pool;
  }

  settlePool(staticBytes: number): void {
    this.pool = Math.max(this.largestUnasked, staticBytes);
  }
}
