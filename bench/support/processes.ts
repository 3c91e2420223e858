import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const execute = promisify(execFile);

/** Runs a script that prints JSON, in a process of its own so that no other target has shaped the JIT's code. */
export async function resultOf<T>(script: URL, args: readonly (string | number)[]): Promise<T> {
  const { stdout } = await execute(process.execPath, [
    '--import',
    'tsx',
    fileURLToPath(script),
    ...args.map(String),
  ]);
  return JSON.parse(stdout);
}

/** Maps with one item in hand for each lane, and keeps the order. */
export async function mapInLanes<T, R>(
  items: readonly T[],
  work: (item: T, lane: number) => Promise<R>,
  lanes = availableParallelism(),
): Promise<R[]> {
  const results: R[] = [];
  const waiting = items.entries();
  const runLane = async (lane: number): Promise<void> => {
    for (const [index, item] of waiting) results[index] = await work(item, lane);
  };
  await Promise.all(Array.from({ length: lanes }, (_, lane) => runLane(lane)));
  return results;
}

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'allocfuzz-bench-'));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
