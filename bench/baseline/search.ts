import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import type { Target } from '../../src/contract.js';
import type { SavedFinding } from '../support/findings.js';
import { Harness } from './harness.js';

/** How long past the search's own limit shrinking may go on. */
export const SHRINK_GRACE_MS = 1000;

/**
 * Searches with the hand-written harness. An allocator that spins freezes it; that counts as found, since
 * its user would notice, but gives no case.
 */
export function searchByHand(target: Target, seed: number, limitMs: number): SavedFinding | null {
  const started = performance.now();
  const elapsed = (): number => performance.now() - started;
  let finding: SavedFinding | undefined;
  let runStartedMs = 0;
  const property = new Harness(target).property((calls) => {
    finding = { foundAfterMs: finding?.foundAfterMs ?? elapsed(), calls };
  });
  const outOfTime = new Error('out of time');
  property.beforeEach(() => {
    runStartedMs = elapsed();
    if (finding === undefined && runStartedMs > limitMs) throw outOfTime;
  });
  try {
    const search = (): unknown => fc.check(property, { seed, numRuns: Number.MAX_SAFE_INTEGER });
    runInNewContext('search()', { search }, { timeout: limitMs + SHRINK_GRACE_MS });
  } catch (error) {
    if (error === outOfTime) return null;
    if ((error as NodeJS.ErrnoException).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
  }
  if (finding === undefined) return { foundAfterMs: runStartedMs };
  return { ...finding, shrinkMs: elapsed() - finding.foundAfterMs };
}
