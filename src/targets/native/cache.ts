import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Glue } from '../recognise/recognised.js';
import { cacheFolder } from './cache-folder.js';

/** A library in the cache, and the files that it was made from. */
export interface Built {
  readonly library: string;
  readonly inputs: readonly string[];
}

/** Lends a folder of its own beside the cached files, from where they can be renamed into place and loaded. */
export async function withScratchFolder<T>(use: (folder: string) => T | Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(cacheFolder(), 'scratch-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const OUR_NAMES = /^([0-9a-f]{32}\.(so|json)|glue-[0-9a-f]{32}|scratch-\w{6})$/;
const KEPT_MS = 30 * 24 * 3600 * 1000;

/** Every edit of a source leaves a library behind, and every killed build a scratch folder. */
function evictUnused(folder: string): void {
  for (const name of readdirSync(folder).filter((each) => OUR_NAMES.test(each))) {
    const stats = statSync(join(folder, name), { throwIfNoEntry: false });
    const isUnused = stats && Date.now() - Math.max(stats.atimeMs, stats.mtimeMs) > KEPT_MS;
    if (isUnused) rmSync(join(folder, name), { recursive: true, force: true });
  }
}

function digest(parts: readonly (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 32);
}

/**
 * Builds a library unless the same recipe has built one from the same bytes. `build` writes to `output`, may use the
 * folder that it is in, and returns the files that it read. Concurrent builds are safe: files appear by renaming.
 */
export async function cachedLibrary(
  recipe: unknown,
  build: (output: string) => Promise<string[]>,
): Promise<Built> {
  const key = digest([JSON.stringify([process.arch, recipe])]);
  const folder = cacheFolder();
  const manifest = join(folder, `${key}.json`);
  const libraryFrom = (inputs: readonly string[]): string =>
    join(folder, `${digest([key, ...inputs.map((input) => readFileSync(input))])}.so`);

  try {
    const inputs: string[] = JSON.parse(readFileSync(manifest, 'utf8'));
    const library = libraryFrom(inputs);
    if (existsSync(library)) return { library, inputs };
  } catch {
    // Never built, or one of its inputs is gone.
  }

  evictUnused(folder);
  return withScratchFolder(async (scratch) => {
    const output = join(scratch, 'output.so');
    const inputs = [...new Set(await build(output))].filter((input) => existsSync(input));
    const library = libraryFrom(inputs);
    renameSync(output, library);
    writeFileSync(join(scratch, 'inputs.json'), JSON.stringify(inputs));
    renameSync(join(scratch, 'inputs.json'), manifest);
    return { library, inputs };
  });
}

/** Writes generated code where it stays put, for debug information and caches to name. Gives its path. */
export function cachedGlue({ name, text }: Glue): string {
  const path = join(cacheFolder(), `glue-${digest([name, text])}`, name);
  if (existsSync(path)) return path;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
  return path;
}

export function isCachedGlue(path: string): boolean {
  return /[\\/]glue-[0-9a-f]{32}[\\/]/.test(path);
}

/** The prerequisites in a dependency file, as compilers write them for make. */
export function readDependencies(file: string, directory: string): string[] {
  const [rule] = readFileSync(file, 'utf8').replaceAll('\\\n', ' ').split('\n');
  const words = rule.slice(rule.indexOf(': ') + 2).match(/(?:\\ |\S)+/g) ?? [];
  return words.map((word) => resolve(directory, word.replace(/\\([ #:])/g, '$1').replaceAll('$$', '$')));
}
