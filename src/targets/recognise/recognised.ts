import type { Overrides } from '../overrides.js';

/** Code to compile, as the user named it. */
export interface Request {
  /** Absolute paths of sources, headers, objects, archives and folders. */
  readonly sources: readonly string[];
  /** Where relative paths in `flags` start. */
  readonly directory: string;
  readonly flags: readonly string[];
  readonly prefix?: string;
  /** The C++ or Rust type to test. */
  readonly type?: string;
  /** What the user declared. The allocator is asked for it, and is told it again when the block is freed. */
  readonly alignment?: number;
}

/** A generated source file that defines the functions of allocfuzz.h. */
export interface Glue {
  /** A file name, whose extension gives the language. */
  readonly name: string;
  /** It includes the user's files by their absolute paths, with `includeLine`. */
  readonly text: string;
}

/** How a target was understood, in any language. */
export interface Understanding {
  /** What its interface makes certain. The user's own declarations win over these. */
  readonly implied: Overrides;
  /** A line or two for the report. */
  readonly notes: readonly string[];
}

/** What to build for a request. It is plain data, and holds for any compiler. */
export interface Recognised extends Understanding {
  /** Absolute paths of the files to compile, and of objects and archives to link. The glue is not among them. */
  readonly sources: readonly string[];
  /** The request's flags, and those that were found. */
  readonly flags: readonly string[];
  readonly glue?: Glue;
  /** What the user must still decide before the glue compiles. */
  readonly blanks?: readonly string[];
  /** What the functions to call start with. Default: `af_`, then `mm_`, then nothing. */
  readonly prefix?: string;
}

/** One file to compile, only to learn something about it. */
export interface Trial {
  /** An absolute path, or generated text. */
  readonly source: string | Glue;
  readonly flags: readonly string[];
  readonly directory: string;
}

export interface TrialResult {
  readonly ok: boolean;
  /** The compiler's diagnostics. */
  readonly output: string;
  /** The global symbols that the object defines, still mangled. */
  readonly symbols: readonly string[];
  /** Those that it uses and does not define. */
  readonly needs: readonly string[];
}

/** The compiler that will build the target. Its answers are cached until a file that it read changes. */
export interface Toolchain {
  /** Compiles as the real build does: the same language standard, with allocfuzz's headers on the path. */
  tryCompile(trial: Trial): Promise<TrialResult>;
}
