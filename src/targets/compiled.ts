import type { Declarations } from '../contract.js';

/** Relative paths start from the module that exports the target or, in the library, the working directory. */
type Path = string | URL;

export interface NativeTargetOptions extends Declarations {
  /** C and C++ files to compile together, or one `.rs` file, or one prebuilt `.so`. */
  sources: Path | Path[];
  /** The symbols start with this. Default: `af_`, then `mm_`, then nothing. */
  prefix?: string;
  /** More flags for the compiler. A string is split as a shell would. */
  cflags?: string | string[];
  /** Build with AddressSanitizer and UndefinedBehaviorSanitizer. Default: false. */
  sanitize?: boolean;
}

export interface WasmTargetOptions extends Declarations {
  /** The `.wasm` file. */
  file: Path;
  /** The exports start with this. Default: `af_`, then nothing. */
  prefix?: string;
  /** The allocator traps, instead of returning 0, when it cannot serve a request. Default: false. */
  trapsWhenFull?: boolean;
}

export interface NativeTarget extends NativeTargetOptions {
  readonly compiled: 'native';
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
