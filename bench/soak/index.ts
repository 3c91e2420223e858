import { availableParallelism } from 'node:os';
import { resultIn, runCli } from '../support/cli.js';
import { megabytes, rounded, table } from '../support/figures.js';
import { inScratchFolder, mapInLanes, resultOf } from '../support/processes.js';
import { soakSeconds } from '../support/settings.js';
import { correctTargets, type Verdict } from './correct-targets.js';

const PERIODS = 10;
/** 10^8 in the default ten minutes. */
const CALLS_FOR_EACH_SECOND = 1e8 / 600;

async function memoryOverTime(seconds: number): Promise<string> {
  const peaks = { main: new Array<number>(PERIODS).fill(0), worker: new Array<number>(PERIODS).fill(0) };
  const started = performance.now();
  const onMemory = ([main, ...children]: number[]): void => {
    const period = Math.min(
      Math.floor((PERIODS * (performance.now() - started)) / (1000 * seconds)),
      PERIODS - 1,
    );
    peaks.main[period] = Math.max(peaks.main[period], main);
    peaks.worker[period] = Math.max(peaks.worker[period], ...children);
  };
  const args = ['run', 'tlsf', '--time', `${seconds}s`, '--seed', '1', '--workers', '1', '--json'];
  const { ops, failures } = resultIn(await inScratchFolder((cwd) => runCli(args, { cwd, onMemory })));
  if (failures.length > 0) return `The long run on tlsf **failed** with ${failures[0].kind}.`;
  return [
    `Peak resident memory in each tenth of a run of ${seconds} s on tlsf (${rounded(ops)} calls).`,
    table(
      ['process', ...peaks.main.map((_, period) => String(period + 1))],
      Object.entries(peaks).map(([process, bytes]) => [process, ...bytes.map(megabytes)]),
    ),
  ].join('\n\n');
}

async function falseAlarms(calls: number): Promise<string> {
  const quota = Math.ceil(calls / correctTargets.length);
  const verdicts = await mapInLanes(
    [...correctTargets.keys()],
    (index) => resultOf<Verdict>(new URL('trial.ts', import.meta.url), [index, quota]),
    Math.max(availableParallelism() - 1, 1),
  );
  const made = verdicts.reduce((sum, verdict) => sum + verdict.calls, 0);
  const alarms = verdicts.flatMap((verdict) => verdict.alarms);
  return [
    `False alarms in ${rounded(made)} calls on ${correctTargets.length} references and correct oddities: ${alarms.length}.`,
    ...alarms.map((alarm) => `- ${alarm}`),
  ].join('\n');
}

/** Neither figure is a speed, so the two runs share the machine. */
export default async function soak(): Promise<string> {
  const seconds = soakSeconds();
  const parts = await Promise.all([memoryOverTime(seconds), falseAlarms(seconds * CALLS_FOR_EACH_SECOND)]);
  return parts.join('\n\n');
}
