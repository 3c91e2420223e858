import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { packagePath } from '../../src/package-path.js';
import { loadWasm } from '../../src/targets/wasm/load.js';
import { scratchDir } from '../support.js';

export const TOOLS = ['clang', 'wasm-ld'];

// Given a plain -O1, clang also runs any wasm-opt on the PATH, which is slow and drops the names.
const COMMON = [
  '--target=wasm32',
  '-Xclang',
  '-O1',
  '-nostdlib',
  '-fno-builtin',
  '-Wl,--no-entry,--export-all',
];
const built = new Map<string, Buffer>();

/** Compiles a fixture, exporting all its functions. */
export function build(fixture: string, ...flags: string[]): string {
  const file = join(scratchDir(), `${basename(fixture)}.wasm`);
  const args = [
    ...COMMON,
    '-I',
    packagePath('include'),
    ...flags,
    packagePath(`tests/fixtures/wasm/${fixture}.c`),
  ];
  const earlier = built.get(args.join());
  if (earlier) writeFileSync(file, earlier);
  else execFileSync('clang', [...args, '-o', file]);
  built.set(args.join(), readFileSync(file));
  return file;
}

export function load(file: string, declared = {}, overrides = {}) {
  const target = { compiled: 'wasm', name: 'test', file, reclaims: 'never', ...declared } as const;
  return loadWasm(target, { sources: [file], overrides });
}
