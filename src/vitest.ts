import { describe, test } from 'vitest';
import { type CheckOptions, randomSeed } from './campaign/options.js';
import { settingsFromEnvironment } from './engine/environment.js';
import { check } from './library.js';
import type { TargetLike } from './targets/spec.js';

const DEFAULT_RUNS = 1000;

function titleOf(target: TargetLike): string {
  if (typeof target === 'string' || Array.isArray(target)) return [target].flat().join(' ');
  return (target as { name?: string } | undefined)?.name ?? 'allocator';
}

/**
 * Declares a test that replays the target's saved cases and then fuzzes it, 1000 cases by default.
 * ALLOCFUZZ_SEED and ALLOCFUZZ_RUNS override the options. Its report gives the seed.
 */
export function describeAllocator(target: TargetLike, options: CheckOptions = {}): void {
  const environment = settingsFromEnvironment();
  const seed = environment.seed ?? options.seed ?? randomSeed();
  const runs = environment.runs ?? options.runs ?? (options.time === undefined ? DEFAULT_RUNS : undefined);
  describe(titleOf(target), () => {
    // No time limit: each call into the target has its own.
    test('keeps its promises', { timeout: 0 }, async ({ signal, skip }) => {
      const result = await check(target, { signal, ...options, seed, runs });
      if (!result.ok)
        throw Object.assign(new Error(`\n${result.report}\n`), { name: 'AllocatorFailure', stack: '' });
      console.log(result.report);
      if (result.interrupted) skip('stopped before its end');
    });
  });
}
