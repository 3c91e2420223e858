import { readFileSync } from 'node:fs';

/**
 * How long the main thread has been ready to run but kept waiting by other work, in milliseconds.
 * Time limits leave this out, so that a busy machine never looks like a hang. It is 0 where unknown.
 * The watchdog's thread runs this from its source text, and so passes its own `read`.
 */
export function timeKeptWaiting(read = readFileSync): number {
  try {
    return Number(read(`/proc/${process.pid}/schedstat`, 'utf8').split(' ')[1]) / 1e6 || 0;
  } catch {
    return 0;
  }
}
