import { InputError } from '../input-error.js';

/** The seed and run count that a test run takes from ALLOCFUZZ_SEED and ALLOCFUZZ_RUNS. */
export function settingsFromEnvironment(): { seed?: string; runs?: number } {
  const { ALLOCFUZZ_SEED: seed, ALLOCFUZZ_RUNS: runs } = process.env;
  if (runs && !/^[1-9]\d*$/.test(runs)) {
    throw new InputError(`ALLOCFUZZ_RUNS must be a whole number from 1, not "${runs}".`);
  }
  return { seed: seed || undefined, runs: runs ? Number(runs) : undefined };
}
