import type { Target } from '../contract.js';
import type { TargetSpec } from '../targets/spec.js';
import { DEFAULT_TIMEOUT_MS, type Engine } from './engine.js';
import { IsolatedEngine } from './isolated-engine.js';

/** Whether the target gets a process of its own, so that more engines mean more cores. */
export function isIsolated(spec: TargetSpec): boolean {
  return !('object' in spec);
}

/** Loads a target. `signal` closes the engine. */
export async function openEngine(spec: TargetSpec, signal?: AbortSignal): Promise<Engine> {
  if (isIsolated(spec)) return IsolatedEngine.start(spec, signal);
  const [{ LocalEngine }, { subjectOf }] = await Promise.all([
    import('./local-engine.js'),
    import('../targets/js/subject.js'),
  ]);
  return new LocalEngine(
    subjectOf(spec.object as Target, spec.overrides),
    spec.timeout ?? DEFAULT_TIMEOUT_MS,
  );
}
