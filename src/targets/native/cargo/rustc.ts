import { InputError } from '../../../input-error.js';
import type { Recipe } from '../recipe.js';
import { complaint, type Tool, type ToolOutcome, tryTool } from '../tools.js';
import type { Overlay } from './overlay.js';

/** How to compile one crate: a lone file, or a target of a package whose dependencies are built. */
export interface Compilation {
  readonly rustc: Tool;
  /** Without the root file, the kind of crate, and what to write where. */
  readonly args: readonly string[];
  readonly environment: NodeJS.ProcessEnv;
  readonly directory: string;
  /** The user's root file. It is compiled as `overlay` has it. */
  readonly root: string;
  readonly overlay: Overlay;
  /** The root files of the crates that it depends on. */
  readonly dependencies: readonly string[];
}

const CODEGEN = [
  ...['panic=abort', 'debuginfo=1', 'debug-assertions=on', 'overflow-checks=on'],
  ...['strip=none', 'split-debuginfo=off'],
  // Else a function that ends in memset or memcpy jumps there, and its line is gone from the stack. rustc has no
  // switch for tail calls, but this instruction selector makes none to those routines.
  'llvm-args=-fast-isel',
];

/** Stable rustc has no flag for sanitizer coverage, but it lets LLVM's pass be named. */
const COVERAGE_CODEGEN = [
  'passes=sancov-module',
  ...['level=3', 'trace-pc', 'trace-compares'].map((option) => `llvm-args=-sanitizer-coverage-${option}`),
];

/** ThreadSanitizer's pass reports only the atomics of Rust, so the coverage pass reports the other accesses. */
const PREEMPTION_CODEGEN = [
  'passes=function(tsan)',
  'llvm-args=-tsan-instrument-func-entry-exit=0',
  ...['loads', 'stores'].map((access) => `llvm-args=-sanitizer-coverage-trace-${access}`),
];

/** The flags for every crate that goes into the library. */
export function ourFlags({ sanitize, instrument, preemptible }: Recipe): string[] {
  if (sanitize) {
    throw new InputError(
      'Stable Rust has no sanitizers. Leave out --sanitize: debug assertions and overflow checks are on anyway.',
    );
  }
  const codegen = [
    ...CODEGEN,
    ...(instrument === 'none' ? [] : COVERAGE_CODEGEN),
    ...(preemptible ? PREEMPTION_CODEGEN : []),
    ...(instrument === 'lines'
      ? ['opt-level=0', 'llvm-args=-sanitizer-coverage-prune-blocks=0']
      : ['opt-level=1']),
  ];
  return ['--cap-lints=allow', ...codegen.map((option) => `-C${option}`)];
}

/** Panics and debug information then name the user's own files. */
export const remapping = ({ root }: Overlay): string => `--remap-path-prefix=${root}=/`;

export function compile(compilation: Compilation, more: readonly string[]): Promise<ToolOutcome> {
  const { rustc, args, environment, directory, root, overlay } = compilation;
  const all = [...args, remapping(overlay), '--crate-type=cdylib', ...more, overlay.pathOf(root)];
  return tryTool(rustc, all, directory, environment);
}

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [
    /E0554/,
    'It needs nightly Rust: run `rustup toolchain install nightly`, and set RUSTUP_TOOLCHAIN=nightly.',
  ],
  [
    /toolchain '.*' is not installed/,
    'Install the toolchain that it names, or set RUSTUP_TOOLCHAIN to one that you have.',
  ],
];

/** An error of our words, then the tool's. */
export function rustComplaint(failure: string, printed: string, overlay?: Overlay): InputError {
  const [text] = printed.split('\nStack backtrace:');
  const shown = overlay ? text.replaceAll(overlay.root, '') : text;
  const advice = ADVICE.filter(([pattern]) => pattern.test(text)).map(([, words]) => words);
  return complaint([failure, ...advice].join(' '), shown.trim());
}
