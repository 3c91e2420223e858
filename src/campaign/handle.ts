import type { Arena, Target } from '../contract.js';
import { DEFAULT_TIMEOUT_MS, type Engine } from '../engine/engine.js';
import { IsolatedEngine } from '../engine/isolated-engine.js';
import { InputError } from '../input-error.js';
import { filesOf, isCompiled, type NativeTarget, type WasmTarget } from '../targets/compiled.js';
import { type Overrides, overridesIn } from '../targets/overrides.js';
import { groupSources, nameFromFile, referenceNamed } from '../targets/sources.js';
import type { TargetSpec } from '../targets/spec.js';

/**
 * A target object, which runs in this process; or a compiled target, a reference's name or a path (several,
 * for C and C++), which run in a process of their own.
 */
export type TargetLike = Target<Arena> | NativeTarget | WasmTarget | string | readonly string[];

export interface HandleOptions extends Pick<TargetSpec, 'overrides' | 'directory' | 'feedback' | 'coverage'> {
  readonly timeout?: number;
  readonly showOutput?: boolean;
  readonly signal?: AbortSignal;
}

/** A target that is not loaded yet. */
export interface TargetHandle {
  /** What to call it if it never loads. */
  readonly name: string;
  /** How a case file or a command line can name it. An object has no such name. */
  readonly sources: readonly string[] | undefined;
  readonly overrides: Overrides;
  /** Where relative paths in `overrides.cflags` start. */
  readonly directory: string;
  /** Only if it was set. */
  readonly timeout: number | undefined;
  /** Whether more engines mean more cores. */
  readonly isolated: boolean;
  open(): Promise<Engine>;
  /** The same target with further overrides. */
  with(more: Overrides): TargetHandle;
}

export function handleFor(target: TargetLike, options: HandleOptions): TargetHandle {
  const { overrides, directory = process.cwd(), feedback, coverage, timeout, showOutput, signal } = options;
  const isolation = { timeout: timeout ?? DEFAULT_TIMEOUT_MS, showOutput, signal };
  const common = {
    overrides,
    directory,
    timeout,
    with: (more: Overrides) =>
      handleFor(target, { ...options, overrides: overridesIn({ ...overrides, ...more }) }),
  };
  const isolated = (spec: Pick<TargetSpec, 'sources' | 'declared'>): TargetHandle => ({
    name: overrides.name ?? nameFromFile(spec.sources[0]),
    sources: spec.declared ? undefined : spec.sources,
    ...common,
    isolated: true,
    open: () => IsolatedEngine.start({ ...spec, overrides, directory, feedback, coverage }, isolation),
  });
  if (typeof target === 'string' || Array.isArray(target)) {
    if ([target].flat().some((source) => typeof source !== 'string'))
      throw new InputError('A list of sources may hold only paths. Give a target object on its own.');
    const groups = groupSources([target].flat());
    if (groups.length !== 1) throw new InputError('Give one target. Only C and C++ files combine into one.');
    return isolated({ sources: groups[0] });
  }
  if (isCompiled(target)) {
    const sources = filesOf(target, '.');
    const paths = target.compiled === 'wasm' ? { file: sources[0] } : { sources };
    return isolated({
      sources,
      declared: { ...target, ...paths, guaranteedFit: target.guaranteedFit?.toString() },
    });
  }
  const object = target as Target;
  const name = object?.name ?? 'target';
  const open = async (): Promise<Engine> => {
    const [{ LocalEngine }, { subjectOf }] = await Promise.all([
      import('../engine/local-engine.js'),
      import('../targets/js/subject.js'),
    ]);
    return new LocalEngine({ subject: subjectOf(object, overrides) }, isolation.timeout);
  };
  return {
    name: overrides.name ?? name,
    sources: referenceNamed(name) === object ? [name] : undefined,
    ...common,
    isolated: false,
    open,
  };
}
