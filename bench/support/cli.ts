import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { packagePath } from '../../src/package-path.js';
import type { Result } from '../../src/report/result.js';
import { residentBytes } from './memory.js';

export interface CliRun {
  readonly stdout: string;
  readonly processMs: number;
}

interface CliOptions {
  readonly cwd: string;
  readonly env?: Record<string, string>;
  /** Pins the command and its children to this core. */
  readonly core?: number;
  /** Hears, 20 times a second, the resident bytes of each of the command's processes, its own first. */
  readonly onMemory?: (bytes: number[]) => void;
}

/** Runs the built command line. A violation is a result; any other failure throws. */
export async function runCli(
  args: readonly string[],
  { cwd, env, core, onMemory }: CliOptions,
): Promise<CliRun> {
  const pinning = core === undefined ? [] : ['taskset', '-c', String(core)];
  const [command, ...rest] = [...pinning, process.execPath, packagePath('dist/allocfuzz.js'), ...args];
  const started = performance.now();
  const child = spawn(command, rest, { cwd, env: { ...process.env, ...env } });
  const sampler = onMemory && setInterval(() => onMemory(residentBytes(child.pid)), 50);
  const [stdout, stderr, [status]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]).finally(() => clearInterval(sampler));
  if (status !== 0 && status !== 1) throw new Error(`allocfuzz ${args.join(' ')} failed:\n${stderr}`);
  return { stdout, processMs: performance.now() - started };
}

export function resultIn({ stdout }: CliRun): Result {
  return JSON.parse(stdout).results[0];
}
