import type { Op } from './operation.js';
import type { SystemRequests } from './subject.js';

/**
 * Carries out `refuseMemory`. It waits for an operation that asks the system for memory more than `after` times. In
 * that one call, the next `count` requests are refused. Calls that only inspect the heap are never refused.
 */
export class SystemRefusals {
  /** The `refuseMemory` that no call has run into yet. */
  waiting: Op | undefined = undefined;
  /** The latest operation that was refused memory. An allocator may stay short of memory for good after one. */
  lastRefused: Op | undefined = undefined;
  /** During a call: the number of the first request to be refused. */
  private first: number | undefined = undefined;

  constructor(private readonly system: SystemRequests | undefined) {}

  beginCall(): void {
    const { system, waiting } = this;
    if (!system || !waiting) return;
    this.first = system.made() + Number(waiting.arg);
    system.refuse(this.first, Number(waiting.size));
  }

  /** Returns whether the call under way, which is for `op`, has been refused memory. */
  endCall(op: Op | undefined): boolean {
    const { system, first } = this;
    if (!system || first === undefined) return false;
    this.first = undefined;
    system.refuse(0, 0);
    if (system.made() <= first) return false;
    this.waiting = undefined;
    this.lastRefused = op;
    return true;
  }
}
