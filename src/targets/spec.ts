import type { Arena, Target } from '../contract.js';
import { InputError } from '../input-error.js';
import { filesOf, isCompiled, type NativeTarget, type WasmTarget } from './compiled.js';
import { type Overrides, overridesIn } from './overrides.js';
import { groupSources, nameFromFile, referenceNamed } from './sources.js';

/**
 * A target object, which runs in this process; or a compiled target, a reference's name or a path (several,
 * for C and C++), which run in a process of their own.
 */
export type TargetLike = Target<Arena> | NativeTarget | WasmTarget | string | readonly string[];

export interface LoadOptions {
  readonly overrides: Overrides;
  /** Where relative paths in `overrides.cflags` start. Default: the working directory. */
  readonly directory?: string;
  /** Build with the instrumentation behind `Subject.feedback`. */
  readonly feedback?: boolean;
  /** Provide `Subject.lineCoverage`. */
  readonly coverage?: boolean;
  /** The limit for one call in milliseconds, if it was set. */
  readonly timeout?: number;
  /** Pass what the target prints on to standard error. */
  readonly showOutput?: boolean;
  /** About the options as they were given, for the report. */
  readonly warnings?: readonly string[];
}

/** A target that is not loaded yet. Without `object`, it is plain data that can be sent to another process. */
export interface TargetSpec extends LoadOptions {
  /** What to call it if it never loads. */
  readonly name: string;
  /** How a case file or a command line names it: a reference's name, or absolute paths. An object has no such name. */
  readonly sources?: readonly string[];
  /** A compiled target that came as an object, with absolute paths and `guaranteedFit` as its source text. */
  readonly declared?: { readonly compiled: 'native' | 'wasm'; readonly guaranteedFit?: string };
  readonly object?: Target<Arena>;
}

export function specFor(target: TargetLike, options: LoadOptions): TargetSpec {
  const named = (name: string): TargetSpec => ({ ...options, name: options.overrides.name ?? name });
  if (typeof target === 'string' || Array.isArray(target)) {
    if ([target].flat().some((source) => typeof source !== 'string'))
      throw new InputError('A list of sources may hold only paths. Give a target object on its own.');
    const [sources, ...others] = groupSources([target].flat());
    if (!sources || others.length > 0)
      throw new InputError('Give one target. Only C and C++ files combine into one.');
    return { ...named(nameFromFile(sources[0])), sources };
  }
  if (isCompiled(target)) {
    const sources = filesOf(target, '.');
    const paths = target.compiled === 'wasm' ? { file: sources[0] } : { sources };
    const declared = { ...target, ...paths, guaranteedFit: target.guaranteedFit?.toString() };
    return { ...named(nameFromFile(sources[0])), declared };
  }
  // Anything at all may come here, and is refused with its description when it is loaded.
  const object = target as Target;
  const name = object?.name ?? 'target';
  return { ...named(name), object, sources: referenceNamed(name) === object ? [name] : undefined };
}

export function withOverrides(spec: TargetSpec, more: Overrides): TargetSpec {
  return { ...spec, overrides: overridesIn({ ...spec.overrides, ...more }) };
}
