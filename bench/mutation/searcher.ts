import { type ChildProcess, fork } from 'node:child_process';
import type { Trial, Verdict } from './trial.js';

/** A mutant can exhaust the heap, or be so slow that no single call times out. */
const HEAP_MEGABYTES = 1024;
const TRIAL_TIMEOUT_MS = 60_000;
/** Each mutant leaves the checker's call sites more polymorphic, and so slower. */
const TRIALS_PER_PROCESS = 40;

/** Runs one trial at a time in a child process, and replaces that when it dies or wears out. */
export class Searcher {
  private child: ChildProcess | undefined;
  private trials = 0;

  async run(trial: Trial): Promise<Verdict> {
    if (++this.trials % TRIALS_PER_PROCESS === 0) this.stop();
    this.child ??= fork(new URL('trial.ts', import.meta.url), {
      execArgv: ['--import', 'tsx', `--max-old-space-size=${HEAP_MEGABYTES}`],
    });
    const { child } = this;
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise<Verdict>((resolve, reject) => {
        const giveUp = (killedBy: string): void => {
          this.stop();
          resolve({ killedBy });
        };
        timer = setTimeout(giveUp, TRIAL_TIMEOUT_MS, 'hang');
        child.on('message', resolve);
        // Running out of memory ends in a signal. An exit status is this benchmark's own fault.
        child.on('exit', (status, signal) =>
          signal
            ? giveUp('crash')
            : reject(new Error(`The search exited with status ${status} on ${trial.key}.`)),
        );
        child.send(trial);
      });
    } finally {
      clearTimeout(timer);
      child.removeAllListeners('message').removeAllListeners('exit');
    }
  }

  stop(): void {
    this.child?.kill('SIGKILL');
    this.child = undefined;
  }
}
