import { fileURLToPath } from 'node:url';
import type { Declarations } from '../contract.js';
import { InputError } from '../input-error.js';
import { resolveSource } from './sources.js';

/** Relative paths start from the module that exports the target or, in the library, the working directory. */
type Path = string | URL;

export interface NativeTargetOptions extends Declarations {
  /** C and C++ files and folders to build together; or one crate, `.rs` file or prebuilt `.so`. */
  sources: Path | Path[];
  /** The symbols start with this. Default: `af_`, then `mm_`, then nothing. */
  prefix?: string;
  /** More flags for the compiler. A string is split as a shell would. */
  cflags?: string | string[];
  /** Build with AddressSanitizer and UndefinedBehaviorSanitizer. Default: false. */
  sanitize?: boolean;
  /** The C++ or Rust type to test, where there are several. */
  type?: string;
  /** 32 builds C or C++ with 32-bit pointers and sizes, as WebAssembly. Default: 64 where native code can run. */
  bits?: 32 | 64;
}

export interface WasmTargetOptions extends Declarations {
  /** The `.wasm` file. */
  file: Path;
  /** The exports start with this. Default: `af_`, then nothing. */
  prefix?: string;
  /** `true` is another way to say `whenFull: 'aborts'`. */
  trapsWhenFull?: boolean;
}

export interface NativeTarget extends NativeTargetOptions {
  readonly compiled: 'native';
}

/** A native target with the overrides of how it is built applied. It is also a `Request` for recognition. */
export interface ResolvedNative extends Omit<NativeTarget, 'sources' | 'cflags'> {
  name: string;
  /** Absolute paths. */
  sources: string[];
  /** Where relative paths in `flags` start. */
  directory: string;
  flags: readonly string[];
}

export interface WasmTarget extends WasmTargetOptions {
  readonly compiled: 'wasm';
}

/** Declares the promises of an allocator in C, C++ or Rust. Nothing is built until it runs. */
export function nativeTarget(options: NativeTargetOptions): NativeTarget {
  return { ...options, compiled: 'native' };
}

/** Declares the promises of an allocator in WebAssembly. */
export function wasmTarget(options: WasmTargetOptions): WasmTarget {
  return { ...options, compiled: 'wasm' };
}

export function isCompiled(target: unknown): target is NativeTarget | WasmTarget {
  const compiled = (target as Partial<NativeTarget | WasmTarget> | null)?.compiled;
  return compiled === 'native' || compiled === 'wasm';
}

/** The absolute paths of a compiled target's files. */
export function filesOf(target: NativeTarget | WasmTarget, directory: string): string[] {
  const paths = [target.compiled === 'wasm' ? target.file : target.sources].flat();
  if (paths.length === 0 || paths.some((path) => typeof path !== 'string' && !(path instanceof URL))) {
    const field = target.compiled === 'wasm' ? 'file' : 'sources';
    throw new InputError(`${target.compiled}Target() needs a path in "${field}".`);
  }
  return paths.map((path) => resolveSource(path instanceof URL ? fileURLToPath(path) : path, directory));
}
