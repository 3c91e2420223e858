import { caseOf } from '../corpus/case-format.js';
import { opsOf } from '../corpus/fit-input.js';
import { readInput } from '../corpus/read-input.js';
import { LoadFailure } from '../engine/engine.js';
import { IsolatedEngine } from '../engine/isolated-engine.js';
import { InputError } from '../input-error.js';
import type { Violation } from '../model/violation.js';
import type { TargetSpec } from '../targets/spec.js';
import type { Budget, Measurement, TargetMeasurements } from './measurement.js';
import { scriptOf } from './script.js';
import { BUILT_IN, type Workload } from './workloads.js';

export function builtInWorkload(name: string, seed: string): Workload {
  const make = BUILT_IN.get(name);
  if (make) return { name, ...make(seed) };
  const known = [...BUILT_IN.keys()].join(', ');
  throw new InputError(`There is no workload "${name}". Choose from ${known}, or give a file with --trace.`);
}

export function workloadFromFile(file: string): Workload {
  const input = readInput(file, 'bench');
  const script = scriptOf(input.type === 'trace' ? opsOf(input.trace) : caseOf(input.saved).ops);
  if (script.blockCount === 0)
    throw new InputError(`${file} allocates nothing, so there is nothing to time.`);
  return { name: file, description: `${script.calls.length} calls from this ${input.type}`, script };
}

function measurementOf({ kind, message }: Violation): Measurement {
  return { status: kind === 'hang' ? 'hang' : 'crash', reason: message };
}

/**
 * Measures one target in a process of its own. There the runner's call sites see no other allocator, which
 * would slow them, and a crash or an endless loop ends only that process.
 */
export async function benchTarget(
  spec: TargetSpec,
  workloads: readonly Workload[],
  budget: Budget,
  onWorkload?: (target: string, workload: string) => void,
): Promise<TargetMeasurements> {
  const measurements: Measurement[] = [];
  let target = spec.name;
  let engine: IsolatedEngine | undefined;
  try {
    engine = await IsolatedEngine.start({ ...spec, timeout: budget.timeout });
    target = engine.info.name;
    for (const workload of workloads) {
      onWorkload?.(target, workload.name);
      // Every further hang would cost the whole timeout again.
      const hung = measurements.some(({ status }) => status === 'hang');
      measurements.push(
        hung
          ? { status: 'not-applicable', reason: 'not run after the hang' }
          : await engine.runJob('measure', { workload, budget }, measurementOf),
      );
    }
  } catch (error) {
    if (!(error instanceof LoadFailure)) throw error;
    while (measurements.length < workloads.length) measurements.push(measurementOf(error.violation));
  } finally {
    engine?.close();
  }
  return {
    target,
    ok: measurements.every(({ status }) => status !== 'crash' && status !== 'hang'),
    workloads: measurements.map((measurement, index) => ({
      workload: workloads[index].name,
      ...measurement,
    })),
  };
}
