import { Worker } from 'node:worker_threads';
import type { Backstop } from './guard.js';
import { VERDICT_FD } from './protocol.js';
import { timeKeptWaiting } from './waiting.js';

interface Watch {
  /** A count of the main thread's announcements, the milliseconds that the last one allowed, and the MiB allowed. */
  readonly shared: Int32Array;
  readonly verdictFd: number;
  /** Read by the main thread, as the parent may be gone by the time that this one starts. */
  readonly parent: number;
}

/** Runs in a thread of its own, from its source text, so it may use nothing but its arguments. */
function watch(
  { shared, verdictFd, parent }: Watch,
  write: (fd: number, text: string) => void,
  waited: () => number,
): void {
  const TICK_MS = 25;
  const sleeper = new Int32Array(new SharedArrayBuffer(4));
  let announcement = -1;
  let busyMs = 0;
  let waitedBefore = 0;
  let verdict = '';
  while (verdict === '' && process.ppid === parent) {
    const before = performance.now();
    Atomics.wait(sleeper, 0, 0, TICK_MS);
    // A far longer tick means that the whole process stood still, which is not the target's doing.
    busyMs += Math.min(performance.now() - before, 40 * TICK_MS);
    if (Atomics.load(shared, 0) !== announcement) {
      announcement = Atomics.load(shared, 0);
      busyMs = 0;
      waitedBefore = waited();
    }
    const allowed = Atomics.load(shared, 1);
    if (allowed > 0 && busyMs > allowed && busyMs - (waited() - waitedBefore) > allowed) verdict = 'stuck';
    if (process.memoryUsage.rss() > Atomics.load(shared, 2) * 2 ** 20) verdict = 'memory';
  }
  if (verdict) write(verdictFd, verdict);
  process.kill(process.pid, 'SIGKILL');
}

export interface Watchdog {
  /** Says how long the main thread may stay busy from now; 0 is for ever. */
  readonly allow: Backstop;
  /** Raises the limit on memory by this many bytes over its first value, for good. */
  allowMemory(bytes: number): void;
}

/** Kills this process when its main thread is stuck beyond reach, it eats memory, or its parent is gone. */
export function startWatchdog(memoryLimitMib: number): Watchdog {
  const shared = new Int32Array(new SharedArrayBuffer(12));
  const workerData: Watch = { shared, verdictFd: VERDICT_FD, parent: process.ppid };
  const source = `const fs = require('node:fs');
    const waited = () => (${timeKeptWaiting})(fs.readFileSync);
    (${watch})(require('node:worker_threads').workerData, fs.writeSync, waited);`;
  shared[2] = memoryLimitMib;
  new Worker(source, { eval: true, workerData, execArgv: [] }).unref();
  return {
    allow(milliseconds) {
      Atomics.store(shared, 1, Math.min(milliseconds, 2 ** 31 - 1));
      Atomics.add(shared, 0, 1);
    },
    allowMemory(bytes) {
      Atomics.store(shared, 2, Math.max(shared[2], memoryLimitMib + bytes / 2 ** 20));
    },
  };
}
