import { messageOf } from '../input-error.js';
import type { Entries } from './native/entries.js';

/** How a driver makes the check of compiled code. */
interface Check {
  call(): number;
  /** What it printed during the call. */
  printed(): string;
  /** An assert or an exit is how many a check fails. Any other fault is a crash like the rest. */
  isComplaint(fault: unknown): boolean;
}

/** Without a stack, which would only name our own files. */
export function failedCheck(complaint: string): Error {
  return Object.assign(new Error(complaint), { stack: '' });
}

/** The `check` method for a function in C, C++ or Rust. */
export function checkOf({ functions, checkSucceeded }: Entries, check: Check): () => void {
  return () => {
    let result: number;
    try {
      result = check.call();
    } catch (fault) {
      throw check.isComplaint(fault) ? failedCheck(messageOf(fault)) : fault;
    }
    if (checkSucceeded(result)) return;
    const [words] = check.printed().trim().split('\n');
    const shown = checkSucceeded(1) ? 'false' : result | 0;
    throw failedCheck(`${functions.check?.name} returned ${shown}${words && `; it printed: ${words}`}`);
  };
}
