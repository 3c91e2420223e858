import { existsSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { galleryPath } from '../properties/gallery.js';
import { packagePath } from '../src/package-path.js';
import type { Result } from '../src/report/result.js';
import { Search } from '../src/search/search.js';
import { loadTarget } from '../src/targets/load.js';
import { buildHarness, ratesOf } from './libfuzzer/libfuzzer.js';
import { resultIn, runCli } from './support/cli.js';
import { duration, median, rounded, table } from './support/figures.js';
import { execute, inScratchFolder } from './support/processes.js';
import { seeds } from './support/settings.js';

/** The first fit that `allocfuzz init` writes. It walks every block, so long cases are slow on it. */
const FIRST_FIT = ['allocator.c', 'glue.c'].map((file) => packagePath(`src/cli/templates/c/${file}`));
const SYSTEM_ALLOCATORS = ['libtcmalloc_minimal.so.4', 'libjemalloc.so.2'].map(
  (name) => `/usr/lib/x86_64-linux-gnu/${name}`,
);
const DEFAULT_SECONDS = 5;
const LONG_RUN = 3100;

type Row = [what: string, figure: string, against: string, ratio: string];
type Run = Result & { readonly processMs: number };

/** Runs the command line once for each seed, each time in an empty folder. */
class Runner {
  constructor(private readonly folder: string) {}

  async runs(...args: string[]): Promise<Run[]> {
    const once = async (seed: number, ...more: string[]): Promise<Run> => {
      const cwd = await mkdtemp(join(this.folder, 'run-'));
      const env = { ALLOCFUZZ_CACHE: join(this.folder, 'cache') };
      const run = await runCli(['run', ...args, '--seed', `${seed}`, '--json', ...more], { cwd, env });
      return { ...resultIn(run), processMs: run.processMs };
    };
    // Fills the compile cache.
    await once(0, '--runs', '1', '--timeout', '200ms');
    return eachSeed(once);
  }

  async timeToFail(fault: string, ...flags: string[]): Promise<number> {
    const runs = await this.runs(galleryPath(`faults/${fault}`), ...flags);
    return median(runs.map(({ ok, processMs }) => (ok ? Number.POSITIVE_INFINITY : processMs)));
  }
}

async function eachSeed<T>(measure: (seed: number) => Promise<T> | T): Promise<T[]> {
  const results: T[] = [];
  for (const seed of seeds()) results.push(await measure(seed));
  return results;
}

function medianOf<Figure extends string>(runs: Record<NoInfer<Figure>, number>[], figure: Figure): number {
  return median(runs.map((run) => run[figure]));
}

function compared(what: string, figure: number, against: number, show = rounded): Row {
  return [what, show(figure), show(against), rounded(figure / against)];
}

async function rates(runner: Runner, folder: string): Promise<Row[]> {
  const fuzzer = join(folder, 'fuzzer');
  await (await buildHarness(folder))(FIRST_FIT, fuzzer);
  const theirs = await eachSeed((seed) => ratesOf(fuzzer, seed, DEFAULT_SECONDS));
  const [one, two] = [await runner.runs(...FIRST_FIT), await runner.runs(...FIRST_FIT, '--workers', '2')];
  const rate = (runs: Run[], figure: 'ops' | 'runs'): number => medianOf(runs, figure) / DEFAULT_SECONDS;
  return [
    compared('calls a second, against libFuzzer', rate(one, 'ops'), medianOf(theirs, 'calls')),
    compared('cases a second, against its inputs', rate(one, 'runs'), medianOf(theirs, 'cases')),
    compared('cases a second on two workers, against one', rate(two, 'runs'), rate(one, 'runs')),
  ];
}

async function longestCase(): Promise<Row> {
  const subject = await loadTarget({ sources: FIRST_FIT, overrides: {}, feedback: true });
  const plan = { cases: LONG_RUN, campaignCases: LONG_RUN, isTimed: false };
  const runs = await eachSeed((seed) => {
    const search = new Search(subject, `${seed}`, [], 0, plan);
    const times = Array.from({ length: LONG_RUN }, (_, index) => {
      const started = performance.now();
      search.play(search.sequence(index), index, {});
      return performance.now() - started;
    });
    return { longest: Math.max(...times), all: times.reduce((sum, time) => sum + time) };
  });
  const what = `the longest of ${LONG_RUN} cases, against all of them`;
  return compared(what, medianOf(runs, 'longest'), medianOf(runs, 'all'), duration);
}

async function growth(runner: Runner): Promise<Row> {
  const cost = async (runs: string): Promise<number> =>
    medianOf(await runner.runs(...FIRST_FIT, '--runs', runs), 'processMs');
  return compared('`--runs 8000`, against `--runs 2000`', await cost('8000'), await cost('2000'), duration);
}

async function failingRuns(runner: Runner): Promise<Row[]> {
  const bareNode = median(
    await eachSeed(async () => {
      const started = performance.now();
      await execute(process.execPath, ['-e', '0']);
      return performance.now() - started;
    }),
  );
  const row = async (what: string, fault: string, ...flags: string[]): Promise<Row> =>
    compared(`${what}, against \`node -e 0\``, await runner.timeToFail(fault, ...flags), bareNode, duration);
  return [
    await row('a plain fault with `--bail`', 'c/no-rounding.c', '--bail'),
    await row('a counter fault of 259 calls', 'c/narrow-page-counter.c'),
    await row('a hang at the default timeout, with `--bail`', 'c/endless-loop.c', '--bail'),
  ];
}

async function systemAllocators(runner: Runner): Promise<Row[]> {
  const rows: Row[] = [];
  for (const library of SYSTEM_ALLOCATORS.filter((each) => existsSync(each))) {
    const runs = await runner.runs(library);
    rows.push([`cases in a default run of ${runs[0].target}`, rounded(medianOf(runs, 'runs')), '', '']);
  }
  return rows;
}

export default function wholeRuns(): Promise<string> {
  return inScratchFolder(async (folder) => {
    const runner = new Runner(folder);
    const rows = [
      ...(await rates(runner, folder)),
      await growth(runner),
      ...(await failingRuns(runner)),
      ...(await systemAllocators(runner)),
      await longestCase(),
    ];
    return [
      `Medians of ${seeds().length} seeds, compiled beforehand.`,
      table(['what', 'figure', 'against', 'ratio'], rows),
    ].join('\n\n');
  });
}
