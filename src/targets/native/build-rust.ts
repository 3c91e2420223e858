import { readFileSync, renameSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../input-error.js';
import { type Built, cachedLibrary, readDependencies } from './cache.js';
import type { Recipe } from './recipe.js';
import { findCompiler, runTool } from './tools.js';

const CODEGEN = [
  ...['panic=abort', 'debuginfo=1', 'debug-assertions=on', 'overflow-checks=on'],
  // Else a function that ends in memset or memcpy jumps there, and its line is gone from the stack. rustc has no
  // switch for tail calls, but this instruction selector makes none to those routines.
  'llvm-args=-fast-isel',
];

/** Stable rustc has no flag for sanitizer coverage, but it lets LLVM's pass be named. */
const COVERAGE_CODEGEN = [
  'passes=sancov-module',
  ...['level=3', 'trace-pc', 'trace-compares'].map((option) => `llvm-args=-sanitizer-coverage-${option}`),
];

/** Compiles one crate, given by its root file, into a library. */
export function buildRust({
  sources: [source],
  directory,
  flags,
  sanitize,
  instrument,
}: Recipe): Promise<Built> {
  if (sanitize) {
    throw new InputError(
      'Stable Rust has no sanitizers. Leave out --sanitize: debug assertions and overflow checks are on anyway.',
    );
  }
  const compiler = findCompiler('rust');
  const codegen = [
    ...CODEGEN,
    ...(instrument === 'none' ? [] : COVERAGE_CODEGEN),
    ...(instrument === 'lines'
      ? ['opt-level=0', 'llvm-args=-sanitizer-coverage-prune-blocks=0']
      : ['opt-level=1']),
  ];
  const args = [
    ...['--crate-type=cdylib', '--crate-name=allocator', '--cap-lints=allow'],
    ...(flags.some((flag) => flag.startsWith('--edition')) ? [] : ['--edition=2021']),
    ...codegen.map((option) => `-C${option}`),
    ...flags,
    source,
  ];
  return cachedLibrary([compiler, args, directory, process.env.RUSTUP_TOOLCHAIN], async (output) => {
    const advice = readFileSync(source, 'utf8').includes('no_std')
      ? 'A no_std crate needs the line `extern crate std;` to be loaded.'
      : '';
    const failure =
      `${basename(source)} does not compile. If it needs other crates, build a cdylib with cargo and run that. ${advice}`.trim();
    const folder = dirname(output);
    await runTool(compiler, [...args, '--emit=link,dep-info', '--out-dir', folder], failure, directory);
    renameSync(join(folder, 'liballocator.so'), output);
    return readDependencies(join(folder, 'allocator.d'), directory);
  });
}
