import { dirname, resolve } from 'node:path';
import { explain } from '../../campaign/diagnose.js';
import { caseFor, distrustOptions, optionsInForce } from '../../campaign/replay.js';
import { caseOf } from '../../corpus/case-format.js';
import { heapForTrace, opsOf } from '../../corpus/fit-input.js';
import type { Input } from '../../corpus/read-input.js';
import { openEngine } from '../../engine/open-engine.js';
import type { ExportInput } from '../../report/export/export-input.js';
import type { Overrides } from '../../targets/overrides.js';
import { referenceNamed } from '../../targets/sources.js';
import type { TargetSpec } from '../../targets/spec.js';
import { savedViolation } from './saved-violation.js';
import { assumedTarget, loadedTarget } from './target.js';

export type Gathered = Omit<ExportInput, 'file'> & { readonly notes: readonly string[] };

/** Runs the input, so that the reproducer checks for what the target does today. */
export async function gatherByRunning(
  input: Input,
  spec: TargetSpec,
  signal: AbortSignal,
): Promise<Gathered> {
  const engine = await openEngine(spec, signal);
  try {
    const given = await caseFor(input, engine);
    const target = await loadedTarget(spec, engine, given.heap);
    const { case: shown, outcome } = await explain(engine, given);
    const { violation, ops = shown.ops } = outcome;
    if (violation) return { case: { ...shown, ops }, violation, target, notes: [] };
    const saved = violationOf(input);
    const note = saved
      ? `The reproducer checks for the saved violation (${saved.kind}).`
      : 'So will the reproducer.';
    return { case: given, violation: saved, target, notes: [`${target.name} passes these calls. ${note}`] };
  } finally {
    engine.close();
  }
}

/** Goes by the input alone. Without `sources`, the target is the one that a case names, whether or not it exists. */
export function gatherFromFile(
  input: Input,
  sources: readonly string[] | undefined,
  overrides: Overrides,
): Gathered {
  if (input.type === 'trace') {
    const target = assumedTarget(sources ?? [], overrides);
    const ops = opsOf(input.trace);
    return { case: { heap: heapForTrace(input.trace, target.declarations), ops }, target, notes: [] };
  }
  const named = [input.saved.target ?? []].flat();
  const own = named.map((source) =>
    referenceNamed(source) ? source : resolve(dirname(input.file ?? '.'), source),
  );
  const target = assumedTarget(sources ?? own, optionsInForce(input.saved, overrides));
  // The flags would be run to look at the target, and again by whoever builds the reproducer.
  if (sources && target.code?.type === 'native') distrustOptions(input, overrides);
  return { case: caseOf(input.saved), violation: violationOf(input), target, notes: [] };
}

function violationOf(input: Input): ExportInput['violation'] {
  return input.type === 'case' ? savedViolation(input.saved, input.file ?? 'The case') : undefined;
}
