import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { Fault } from '../../properties/faults/fault.js';
import { galleryPath } from '../../properties/gallery.js';
import { resultIn, runCli } from '../support/cli.js';
import { duration, table } from '../support/figures.js';
import {
  alwaysFoundCell,
  type Contest,
  countFound,
  departures,
  foundCell,
  lengthCell,
  medianTime,
  type SavedFinding,
  type Trials,
  timeCell,
} from '../support/findings.js';
import { execute, inScratchFolder, mapInLanes } from '../support/processes.js';
import { chosen, seeds } from '../support/settings.js';
import { buildHarness, COMPILER, fuzz, type Limits } from './libfuzzer.js';

const LIMITS: Limits = { seconds: 10, timeoutSeconds: 1 };

/** A folder of properties/faults/, with its correct allocators in bases/. */
interface Gallery {
  readonly folder: string;
  readonly faults: readonly Fault[];
  readonly bases: readonly string[];
}

/** `blind` is allocfuzz with `--no-feedback`. */
type ThreeWay = Contest & { readonly blind: Trials };

async function allowedCores(): Promise<number[]> {
  const { stdout } = await execute('taskset', ['-p', String(process.pid)]);
  const bits = [...BigInt(`0x${stdout.trim().split(' ').at(-1)}`).toString(2)].reverse();
  return bits.flatMap((bit, core) => (bit === '1' ? [core] : []));
}

/** Each search starts in an empty folder, so that none gains from the corpus of another. */
async function search(
  source: string,
  args: string[],
  folder: string,
  core: number,
): Promise<SavedFinding | null> {
  const cwd = await mkdtemp(join(folder, 'run-'));
  const env = { CC: COMPILER, ALLOCFUZZ_CACHE: join(folder, 'cache') };
  const common = ['--timeout', `${LIMITS.timeoutSeconds}s`, '--workers', '1', '--json'];
  const run = await runCli(['run', source, '--bail', ...args, ...common], { cwd, env, core });
  const [failure] = resultIn(run).failures;
  if (failure === undefined || failure.foundAfterMs > 1000 * LIMITS.seconds) return null;
  const { kind, foundAfterMs } = failure;
  return { kind, foundAfterMs, calls: failure.case.ops.length, processMs: run.processMs };
}

async function holdContests(gallery: Gallery, folder: string): Promise<ThreeWay[]> {
  const cores = await allowedCores();
  const link = await buildHarness(folder);
  for (const base of gallery.bases) {
    const fuzzer = join(folder, base);
    await link([galleryPath(`faults/${gallery.folder}/bases/${base}.c`)], fuzzer);
    const accused = await fuzz(fuzzer, 1, cores[0], { ...LIMITS, seconds: 1 });
    if (accused) throw new Error(`The libFuzzer harness accuses the correct ${base}.c.`);
  }
  const contest = async (fault: Fault, lane: number): Promise<ThreeWay> => {
    const { name } = fault;
    const source = galleryPath(`faults/${gallery.folder}/${name}.c`);
    const fuzzer = join(folder, name);
    await link([source], fuzzer);
    const searches = async (...flags: string[]): Promise<Trials> => {
      // Fills the compile cache.
      await search(source, ['--runs', '1', '--seed', '0', ...flags], folder, cores[lane]);
      const trials: (SavedFinding | null)[] = [];
      for (const seed of seeds()) {
        const args = ['--time', `${LIMITS.seconds}s`, '--seed', `${seed}`, ...flags];
        trials.push(await search(source, args, folder, cores[lane]));
      }
      return trials;
    };
    const ours = await searches();
    const theirs: (SavedFinding | null)[] = [];
    for (const seed of seeds()) theirs.push(await fuzz(fuzzer, seed, cores[lane], LIMITS));
    return { ...fault, ours, theirs, blind: await searches('--no-feedback') };
  };
  return mapInLanes(chosen(gallery.faults), contest, cores.length);
}

function cells(trials: Trials): string[] {
  return [foundCell(trials), timeCell(trials, 'foundAfterMs'), timeCell(trials, 'processMs')];
}

/** A miss counts as the whole search. */
function meanSearchMs(trials: Trials): number {
  return (
    trials.reduce((sum, trial) => sum + (trial?.foundAfterMs ?? 1000 * LIMITS.seconds), 0) / trials.length
  );
}

function verdicts(contests: ThreeWay[]): string {
  const names = (test: (contest: ThreeWay) => boolean): string =>
    contests
      .filter(test)
      .map(({ name }) => name)
      .join(', ') || 'none';
  const share = (figure: 'foundAfterMs' | 'processMs'): string => {
    const lost = contests.filter(({ ours, theirs }) => medianTime(theirs, figure) < medianTime(ours, figure));
    return `${lost.length} of ${contests.length} faults`;
  };
  return [
    `- Found on more seeds by allocfuzz: ${names(({ ours, theirs }) => countFound(ours) > countFound(theirs))}.`,
    `- Found on more seeds by libFuzzer: ${names(({ ours, theirs }) => countFound(ours) < countFound(theirs))}.`,
    `- Found on more seeds with feedback: ${names(({ ours, blind }) => countFound(ours) > countFound(blind))}.`,
    `- Found on more seeds without it: ${names(({ ours, blind }) => countFound(ours) < countFound(blind))}.`,
    `- libFuzzer's search is faster on ${share('foundAfterMs')}, and its whole process on ${share('processMs')}.`,
  ].join('\n');
}

export async function againstLibFuzzer(gallery: Gallery): Promise<string> {
  const contests = await inScratchFolder((folder) => holdContests(gallery, folder));
  const columns = ['found', 'search', 'whole process'];
  const headings = (fuzzer: string): string[] => [`${fuzzer}: found`, `${fuzzer}: search`];
  const summaryRow = (fuzzer: string, side: 'ours' | 'blind' | 'theirs'): string[] => {
    const byFault = contests.map((contest) => contest[side]);
    return [
      fuzzer,
      alwaysFoundCell(byFault),
      ...cells(byFault.flat()),
      duration(meanSearchMs(byFault.flat())),
    ];
  };
  return [
    `${contests.length} faults, ${seeds().length} seeds, ${LIMITS.seconds} s of search on one core, compiled ` +
      `beforehand with ${COMPILER}. Times are medians, but for the mean, and a miss counts as the slowest. The whole process ` +
      'of allocfuzz also shrinks the case and confirms it; that of libFuzzer stops at the first failing input.',
    table(
      ['fuzzer', 'faults found on every seed', ...columns, 'mean search'],
      [
        summaryRow('allocfuzz', 'ours'),
        summaryRow('allocfuzz --no-feedback', 'blind'),
        summaryRow('libFuzzer', 'theirs'),
      ],
    ),
    verdicts(contests),
    departures(contests),
    table(
      ['fault', ...columns, 'calls (most)', ...headings('no feedback'), ...headings('libFuzzer')],
      contests.map(({ name, ours, blind, theirs }) => [
        name,
        ...cells(ours),
        lengthCell(ours),
        ...[blind, theirs].flatMap((trials) => cells(trials).slice(0, 2)),
      ]),
    ),
  ].join('\n\n');
}
