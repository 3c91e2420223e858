import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { packagePath } from '../../src/package-path.js';
import { loadTarget } from '../../src/targets/load.js';

export const HEAP = { base: 1024, size: 65536 };

export const fixture = (name: string) => resolve(packagePath('tests/fixtures/native'), name);

/** Loads fixtures, or files by absolute path, into this process. */
export function load(names: string | string[], options = {}, spec = {}) {
  const sources = [names].flat().map(fixture);
  const declared = { compiled: 'native' as const, name: 'test', sources, ...options };
  return loadTarget({ declared, directory: fixture('.'), overrides: {}, ...spec });
}

/** The number of the line whose comment is `label`. */
export function lineOf(name: string, label: string) {
  const lines = readFileSync(fixture(name), 'utf8').split('\n');
  return lines.findIndex((line) => line.includes(`/* ${label} */`) || line.endsWith(`// ${label}`)) + 1;
}

export const placeOf = (name: string, label: string) => `${basename(name)}:${lineOf(name, label)}`;

export function thrownBy(action: () => unknown) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}

export const SYSTEM_LIBRARIES = `/usr/lib/${process.arch === 'x64' ? 'x86_64' : 'aarch64'}-linux-gnu`;
