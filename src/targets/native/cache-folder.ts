import { randomUUID } from 'node:crypto';
import { accessSync, constants, lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError, messageOf } from '../../input-error.js';

const usable = new Set<string>();

/** Makes the folder if need be, and says why builds cannot be kept in it and run from it. */
function problemWith(folder: string): string | undefined {
  if (usable.has(folder)) return undefined;
  const probe = join(folder, `probe-${randomUUID()}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(probe, '', { mode: 0o700 });
  } catch (error) {
    return `cannot be written to (${messageOf(error).split(',')[0]})`;
  }
  try {
    accessSync(probe, constants.X_OK);
    usable.add(folder);
    return undefined;
  } catch {
    return 'is on a file system that runs no programs (noexec)';
  } finally {
    rmSync(probe, { force: true });
  }
}

/** What is in the folder gets run, so nobody else may have made it, or be able to write to it. */
function problemWithShared(folder: string): string | undefined {
  const problem = problemWith(folder);
  if (problem || !process.getuid) return problem;
  const stats = lstatSync(folder);
  const isPrivate = stats.isDirectory() && stats.uid === process.getuid() && (stats.mode & 0o077) === 0;
  return isPrivate ? undefined : 'is open to other users';
}

/** The folder in ALLOCFUZZ_CACHE, or else the user's cache, or, where that will not do, a temporary one. */
export function cacheFolder(): string {
  const { ALLOCFUZZ_CACHE: chosen, XDG_CACHE_HOME: userCache } = process.env;
  const folder = resolve(chosen || join(userCache || join(homedir(), '.cache'), 'allocfuzz'));
  const problem = problemWith(folder);
  if (!problem) return folder;
  if (chosen) throw new InputError(`ALLOCFUZZ_CACHE, ${folder}, ${problem}. Set it to another folder.`);
  const spare = join(tmpdir(), `allocfuzz-cache-${process.getuid?.() ?? 'user'}`);
  const spareProblem = problemWithShared(spare);
  if (!spareProblem) return spare;
  throw new InputError(
    `There is nowhere to build: ${folder} ${problem}, and ${spare} ${spareProblem}. Set ALLOCFUZZ_CACHE to another folder.`,
  );
}
