import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { packagePath } from '../../src/package-path.js';
import type { SavedFinding } from '../support/findings.js';
import { execute } from '../support/processes.js';

export const COMPILER = 'clang';
const FLAGS = ['-O2', '-g', '-I', packagePath('include')];
/** The best tried on the C gallery. Longer inputs and -use_value_profile=1 were slower. */
const SETTINGS = ['-max_len=1024', '-len_control=0', '-verbosity=0'];

/** Builds the harness in `folder`, and returns a function that links a fuzzer for one allocator. */
export async function buildHarness(
  folder: string,
): Promise<(sources: string[], fuzzer: string) => Promise<unknown>> {
  const harness = join(folder, 'harness.o');
  await execute(COMPILER, [...FLAGS, '-c', packagePath('bench/libfuzzer/harness.c'), '-o', harness]);
  return (sources, fuzzer) =>
    execute(COMPILER, [...FLAGS, '-fsanitize=fuzzer', ...sources, harness, '-o', fuzzer]);
}

export interface Limits {
  readonly seconds: number;
  readonly timeoutSeconds: number;
}

/** The search is timed from libFuzzer's last line before it begins to its first error. */
export async function fuzz(
  fuzzer: string,
  seed: number,
  core: number,
  limits: Limits,
): Promise<SavedFinding | null> {
  const flags = [
    `-seed=${seed}`,
    `-max_total_time=${limits.seconds}`,
    `-timeout=${limits.timeoutSeconds}`,
    ...SETTINGS,
    `-exact_artifact_path=${fuzzer}.crash`,
  ];
  const started = performance.now();
  const child = spawn('taskset', ['-c', String(core), fuzzer, ...flags], {
    // Symbolising the stack would take longer than most of the searches.
    env: { ...process.env, UBSAN_OPTIONS: 'symbolize=0' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  let searchStarted: number | undefined;
  let foundAfterMs: number | undefined;
  child.stderr.on('data', (chunk: Buffer) => {
    log += chunk;
    // The empty input runs before that line, and may already fail.
    if (!log.includes('starting from an empty corpus') && !log.includes('ERROR: ')) return;
    searchStarted ??= performance.now();
    if (log.includes('ERROR: ')) foundAfterMs ??= performance.now() - searchStarted;
  });
  const [status] = await once(child, 'close');
  if (foundAfterMs === undefined && status !== 0)
    throw new Error(`${fuzzer} failed without a finding:\n${log}`);
  // libFuzzer runs up to a second past its limit.
  if (foundAfterMs === undefined || foundAfterMs > 1000 * limits.seconds) return null;
  return { foundAfterMs, processMs: performance.now() - started };
}

/** How much a fuzzer for a correct allocator does in a second. */
export async function ratesOf(
  fuzzer: string,
  seed: number,
  seconds: number,
): Promise<{ calls: number; cases: number }> {
  const started = performance.now();
  const { stderr } = await execute(fuzzer, [`-seed=${seed}`, `-max_total_time=${seconds}`, ...SETTINGS]);
  const taken = (performance.now() - started) / 1000;
  const [, calls, inputs] = /^calls (\d+) inputs (\d+)$/m.exec(stderr) ?? [];
  return { calls: Number(calls) / taken, cases: Number(inputs) / taken };
}
