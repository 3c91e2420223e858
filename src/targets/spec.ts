import type { Overrides } from './overrides.js';

/** Everything needed to load a target, as plain data that can be sent to another process. */
export interface TargetSpec {
  /** A reference allocator's name, or absolute paths: one, or several of C and C++. */
  readonly sources: readonly string[];
  readonly overrides: Overrides;
  /** Where relative paths in `overrides.cflags` start. Default: the working directory. */
  readonly directory?: string;
  /** A compiled target that came as an object and has no module, with `guaranteedFit` as its source text. */
  readonly declared?: { readonly compiled: 'native' | 'wasm'; readonly guaranteedFit?: string };
  /** Build with the instrumentation behind `Subject.feedback`. */
  readonly feedback?: boolean;
  /** Provide `Subject.lineCoverage`. */
  readonly coverage?: boolean;
}

/** Thrown while loading when the target can only load in a process started with these variables. */
export class NeedsEnvironment extends Error {
  constructor(readonly variables: Readonly<Record<string, string>>) {
    super(`This target needs a process started with ${Object.keys(variables).join(' and ')}.`);
  }
}
