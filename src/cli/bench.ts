import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { DEFAULT_TIMEOUT_MS } from '../engine/engine.js';
import { InputError } from '../input-error.js';
import type { TargetSpec } from '../targets/spec.js';
import type { TargetMeasurements } from '../workloads/measurement.js';
import type { Workload } from '../workloads/workloads.js';
import { addTargetOptions, collect, overridesFrom, parseDuration, type TargetFlags } from './options.js';
import { ProgressLine } from './progress-line.js';

const DEFAULT_TIME_MS = 100;

interface BenchFlags extends TargetFlags {
  workload?: string[];
  trace?: string[];
  references: boolean;
  time?: number;
  seed: string;
  json?: boolean;
}

/** The targets named and, if one of them is the user's own, the references to set it beside. */
async function chooseTargets(named: string[], flags: BenchFlags): Promise<TargetSpec[]> {
  const { groupSources, referenceNamed, referenceNames } = await import('../targets/sources.js');
  const { specFor } = await import('../targets/spec.js');
  const chosen = named.length === 0 && flags.references ? referenceNames() : named;
  if (chosen.length === 0) throw new InputError('With --no-references, name a target to measure.');
  const compared = flags.references && chosen.some((source) => !referenceNamed(source));
  const others = compared ? referenceNames().filter((name) => !chosen.includes(name)) : [];
  return [
    ...groupSources(chosen).map((sources) => specFor(sources, { overrides: overridesFrom(flags) })),
    ...others.map((name) => specFor(name, { overrides: {} })),
  ];
}

async function chooseWorkloads(files: string[], flags: BenchFlags): Promise<Workload[]> {
  const { builtInWorkload, workloadFromFile } = await import('../workloads/bench.js');
  const { BUILT_IN } = await import('../workloads/workloads.js');
  const names = [...new Set(flags.workload ?? BUILT_IN.keys())].filter((name) => name !== 'none');
  if (names.length + files.length === 0) {
    throw new InputError('With --workload none there is nothing to measure. Add a file with --trace.');
  }
  return [...names.map((name) => builtInWorkload(name, flags.seed)), ...files.map(workloadFromFile)];
}

async function bench(given: string[], flags: BenchFlags): Promise<void> {
  const { kindOf } = await import('../targets/sources.js');
  const { benchTarget } = await import('../workloads/bench.js');
  const { formatTables } = await import('../report/bench-table.js');
  const { outputColors } = await import('./colour.js');
  const files = given.filter((argument) => kindOf(argument) === undefined && existsSync(argument));
  const named = given.filter((argument) => !files.includes(argument));
  const specs = await chooseTargets(named, flags);
  const workloads = await chooseWorkloads([...files, ...(flags.trace ?? [])], flags);
  const budget = { time: flags.time ?? DEFAULT_TIME_MS, timeout: flags.timeout ?? DEFAULT_TIMEOUT_MS };
  const results: TargetMeasurements[] = [];
  const line = new ProgressLine();
  const announce = (target: string, workload: string): void =>
    line.show(`${results.length + 1}/${specs.length} ${target}: ${workload}`);
  try {
    // One at a time: side by side, they would compete for the cache.
    for (const spec of specs) results.push(await benchTarget(spec, workloads, budget, announce));
  } finally {
    line.clear();
  }
  const ok = results.every((result) => result.ok);
  const described = workloads.map(({ name, description }) => ({ name, description }));
  console.log(
    flags.json
      ? JSON.stringify({ ok, seed: flags.seed, workloads: described, results }, null, 2)
      : formatTables(workloads, results, outputColors()),
  );
  if (!ok) process.exitCode = 1;
}

export function register(program: Command): void {
  const command = program
    .command('bench')
    .description('measure speed and memory use beside the references, with checks off')
    .argument('[target...]', 'targets, and any traces or cases to time them on (default: every reference)')
    .option(
      '--workload <name>',
      'fill-5000, fill-20000, fill-100000, churn, realloc or none (default: all)',
      collect,
    )
    .option('--trace <file>', 'add a trace or a case as a workload', collect)
    .option('--no-references', 'measure only the targets named')
    .option('--time <duration>', 'how long to repeat each workload (default: 100ms)', parseDuration)
    .option('--seed <text>', 'varies the built-in workloads', '1')
    .option('--json', 'print JSON and nothing else');
  addTargetOptions(command)
    .addHelpText('after', '\nA pass over a workload that outlasts --timeout is given up as too slow.')
    .action(bench);
}
