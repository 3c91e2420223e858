import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  THREAD_OPTIONS,
  type ThreadedAllocator,
  type ThreadFault,
  threadFaults,
  threadSafe,
} from '../../properties/faults/threads/index.js';
import { flagsOf } from '../../src/targets/overrides.js';
import { resultIn, runCli } from '../support/cli.js';
import { table } from '../support/figures.js';
import {
  alwaysFoundCell,
  foundCell,
  lengthCell,
  type SavedFinding,
  type Trials,
  timeCell,
} from '../support/findings.js';
import { execute, inScratchFolder, mapInLanes } from '../support/processes.js';
import { chosen, seeds } from '../support/settings.js';

const SECONDS = 10;
/** A loop that misses takes its whole time, so the loops get fewer seeds. */
const STRESS_SEEDS = 2;
const STRESS = fileURLToPath(new URL('stress.c', import.meta.url));
const LOOPS = { 'stress loop': [], 'with ThreadSanitizer': ['-fsanitize=thread'] };

type Finding = SavedFinding & { readonly preemptions: number };

interface Contest {
  readonly name: string;
  readonly ours: readonly (Finding | null)[];
  /** For each of LOOPS. Only allocators in C take part. */
  readonly loops: readonly Trials[];
}

async function search(
  { file, cflags }: ThreadedAllocator,
  seed: number,
  folder: string,
): Promise<Finding | null> {
  const args = ['run', file, `--cflags=${cflags}`, ...flagsOf(THREAD_OPTIONS).flat(), '--seed', `${seed}`];
  const run = await runCli([...args, '--time', `${SECONDS}s`, '--workers', '1', '--json'], {
    cwd: await mkdtemp(join(folder, 'run-')),
  });
  const [failure] = resultIn(run).failures;
  if (!failure || failure.foundAfterMs > 1000 * SECONDS) return null;
  const { ops } = failure.case;
  const preemptions = ops.filter(({ pause }) => pause).length;
  return { foundAfterMs: failure.foundAfterMs, calls: ops.length, preemptions };
}

/** Any end but an exit with 0 is a finding: a failed check, a crash, an alarm or a sanitizer's report. */
async function stress(
  { name, file, cflags }: ThreadedAllocator,
  flags: readonly string[],
  folder: string,
  { count = STRESS_SEEDS, seconds = SECONDS } = {},
): Promise<Trials> {
  if (!file.endsWith('.c')) return [];
  const program = join(folder, `${name}${flags.length}`);
  const defines = cflags.split(' ').filter(Boolean);
  await execute('cc', ['-O1', '-g', '-pthread', ...flags, ...defines, STRESS, file, '-o', program]);
  const env = { ...process.env, TSAN_OPTIONS: 'halt_on_error=1' };
  const trials: (SavedFinding | null)[] = [];
  for (const seed of seeds().slice(0, count)) {
    const started = performance.now();
    const found = (): SavedFinding => ({ foundAfterMs: performance.now() - started });
    trials.push(await execute(program, [`${seed}`, `${seconds}`], { env }).then(() => null, found));
  }
  return trials;
}

async function contest(fault: ThreadFault, folder: string): Promise<Contest> {
  const ours: (Finding | null)[] = [];
  for (const seed of seeds()) ours.push(await search(fault, seed, folder));
  const loops: Trials[] = [];
  for (const flags of Object.values(LOOPS)) loops.push(await stress(fault, flags, folder));
  return { name: fault.name, ours, loops };
}

/** A loop that accuses a correct allocator, or cannot run here, would seem to find everything. */
async function falseAlarms(folder: string): Promise<string[]> {
  const alarms = await mapInLanes(threadSafe, async (allocator) => {
    const accusers: string[] = [];
    for (const [loop, flags] of Object.entries(LOOPS)) {
      const [found] = await stress(allocator, flags, folder, { count: 1, seconds: 1 });
      if (found) accusers.push(`${allocator.name} (${loop})`);
    }
    return accusers;
  });
  return alarms.flat();
}

export default async function threads(): Promise<string> {
  const { alarms, contests } = await inScratchFolder(async (folder) => ({
    alarms: await falseAlarms(folder),
    contests: await mapInLanes(chosen(threadFaults), (fault) => contest(fault, folder)),
  }));
  const cells = (trials: Trials): string[] =>
    trials.length > 0 ? [foundCell(trials), timeCell(trials, 'foundAfterMs')] : ['-', '-'];
  const summary = (name: string, byFault: readonly Trials[]): string[] => [
    name,
    alwaysFoundCell(byFault.filter((trials) => trials.length > 0)),
    ...cells(byFault.flat()),
  ];
  const names = Object.keys(LOOPS);
  return [
    `${contests.length} faults, 4 threads, ${SECONDS} s of search. Times are medians, and a miss counts as the slowest.`,
    table(
      ['tester', 'faults found on every seed', 'found', 'time to find'],
      [
        summary(
          'allocfuzz',
          contests.map(({ ours }) => ours),
        ),
        ...names.map((name, i) =>
          summary(
            name,
            contests.map(({ loops }) => loops[i]),
          ),
        ),
      ],
    ),
    `Correct allocators that a loop accused: ${alarms.join(', ') || 'none'}.`,
    table(
      [
        'fault',
        'found',
        'time',
        'lines (most)',
        'most preemptions',
        ...names.flatMap((name) => [name, 'time']),
      ],
      contests.map(({ name, ours, loops }) => [
        name,
        ...cells(ours),
        lengthCell(ours),
        Math.max(0, ...ours.map((finding) => finding?.preemptions ?? 0)),
        ...loops.flatMap(cells),
      ]),
    ),
  ].join('\n\n');
}
