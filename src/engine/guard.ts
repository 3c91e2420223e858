import { createContext, Script } from 'node:vm';
import type { CaseRun } from '../model/case-run.js';
import type { Outcome } from '../model/outcome.js';
import { TargetFault } from '../model/subject.js';
import { timeKeptWaiting } from './waiting.js';

/** Told how long the thread may stay busy, so that something outside it can step in if that fails. */
export type Backstop = (milliseconds: number) => void;

const DRIVER_GRACE_MS = 3000;

const callTask = new Script('task()');
const context = createContext({ task: undefined });

function refuseExit(code?: unknown): never {
  throw new TargetFault('crash', `it called process.exit(${code ?? ''})`, 'exit', true);
}

/** Runs a synchronous task, and stops it dead after the limit. Returns whether it finished. */
export function finishesWithin(milliseconds: number, task: () => void, backstop?: Backstop): boolean {
  const { exit } = process;
  let thrown: { error: unknown } | undefined;
  process.exit = refuseExit;
  context.task = () => {
    try {
      task();
    } catch (error) {
      thrown = { error };
    }
  };
  backstop?.(milliseconds);
  try {
    callTask.runInContext(context, { timeout: Math.min(Math.ceil(milliseconds), 2 ** 31 - 1) });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    throw error;
  } finally {
    process.exit = exit;
    context.task = undefined;
  }
  if (thrown) throw thrown.error;
  return true;
}

export function describeDuration(milliseconds: number): string {
  return milliseconds < 1000 ? `${milliseconds} ms` : `${milliseconds / 1000} s`;
}

export interface Watch {
  /** The limit for one call, in milliseconds. */
  readonly timeout: number;
  /** The target's driver stops a stuck call itself, and knows more about it. */
  readonly driverStopsCalls: boolean;
  readonly backstop: Backstop | undefined;
}

/** How long to let a case of this many calls run before looking at what it is doing. */
export function firstLimit({ timeout, driverStopsCalls }: Watch, calls: number): number {
  return timeout * (1.03 + calls / 250_000) + (driverStopsCalls ? 2 * timeout + DRIVER_GRACE_MS : 15);
}

type Starting = (run: CaseRun) => void;

/**
 * Runs a task of cases whose calls are timed. When the limit stops it, that is a hang only if one call alone took the
 * whole timeout. Gives the outcome of that hang.
 */
export function hangWithin(
  limit: number,
  task: (starting: Starting) => void,
  watch: Watch,
): Outcome | undefined {
  const { timeout, driverStopsCalls, backstop } = watch;
  let run: CaseRun | undefined;
  const starting: Starting = (started) => {
    run = started;
  };
  const waitedBefore = timeKeptWaiting();
  if (finishesWithin(limit, () => task(starting), backstop) || !run) return undefined;
  const allowed = driverStopsCalls ? firstLimit(watch, 0) : timeout;
  const isStuck = run.stuckFor() - (timeKeptWaiting() - waitedBefore) >= allowed;
  return isStuck ? run.interrupted(`it did not return within ${describeDuration(timeout)}`) : undefined;
}

/** Runs one case to its end or to a hang. One that is merely long, or short of processor time, is run again with more. */
export function runWatched(attempt: (starting: Starting) => Outcome, watch: Watch, calls: number): Outcome {
  let outcome: Outcome | undefined;
  const task = (starting: Starting): void => {
    outcome = attempt(starting);
  };
  for (let limit = firstLimit(watch, calls); !outcome; limit *= 2)
    outcome = hangWithin(limit, task, watch) ?? outcome;
  return outcome;
}
