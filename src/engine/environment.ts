import { InputError } from '../input-error.js';

const DEFAULT_MEMORY_MIB = 640;

function wholeNumber(variable: string): number | undefined {
  const text = process.env[variable];
  if (text && !/^[1-9]\d*$/.test(text)) {
    throw new InputError(`${variable} must be a whole number from 1, not "${text}".`);
  }
  return text ? Number(text) : undefined;
}

/** The seed and run count that a test run takes from ALLOCFUZZ_SEED and ALLOCFUZZ_RUNS. */
export function settingsFromEnvironment(): { seed?: string; runs?: number } {
  return { seed: process.env.ALLOCFUZZ_SEED || undefined, runs: wholeNumber('ALLOCFUZZ_RUNS') };
}

/** What a worker may hold before its target is said to eat memory, apart from what its heaps and cases need. */
export function memoryLimitMib(): number {
  return wholeNumber('ALLOCFUZZ_MEMORY_MB') ?? DEFAULT_MEMORY_MIB;
}
