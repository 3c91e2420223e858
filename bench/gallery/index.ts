import { FAULTS } from '../../properties/faults/index.js';
import { galleryPath } from '../../properties/gallery.js';
import { SHRINK_GRACE_MS } from '../baseline/search.js';
import { resultIn, runCli } from '../support/cli.js';
import { duration, median, table } from '../support/figures.js';
import {
  alwaysFoundCell,
  type Contest,
  departures,
  figuresOf,
  foundCell,
  lengthCell,
  type Trials,
  timeCell,
} from '../support/findings.js';
import { inScratchFolder, mapInLanes, resultOf } from '../support/processes.js';
import { chosen, seeds } from '../support/settings.js';

const SEARCH_MS = 2000;
const TIMEOUT_MS = 200;
const HANG = 'shift-never-ends';

function cells(trials: Trials): string[] {
  const shrinking = duration(median(figuresOf(trials, 'shrinkMs')));
  return [foundCell(trials), timeCell(trials, 'foundAfterMs'), lengthCell(trials), shrinking];
}

function summaryRow(harness: string, byFault: Trials[]): string[] {
  const long = byFault.filter((trials) => figuresOf(trials, 'calls').some((calls) => calls > 20));
  return [harness, alwaysFoundCell(byFault), ...cells(byFault.flat()), String(long.length)];
}

async function hangAtDefaultTimeout(): Promise<string> {
  const args = ['run', galleryPath(`faults/${HANG}.ts`), '--seed', '1', '--bail', '--json'];
  const run = await inScratchFolder((cwd) => runCli(args, { cwd }));
  const [failure] = resultIn(run).failures;
  if (failure?.kind !== 'hang') return 'At the default timeout the hang was **missed**.';
  return `At the default timeout, the command line finds a hang and shrinks it to length ${failure.case.ops.length} in ${duration(run.processMs)}.`;
}

export default async function gallery(): Promise<string> {
  const faults = chosen(FAULTS);
  const hang = faults.some(({ name }) => name === HANG) ? [await hangAtDefaultTimeout()] : [];
  const contests = await mapInLanes(faults, async (fault): Promise<Contest> => {
    const script = new URL('trial.ts', import.meta.url);
    return {
      ...fault,
      ...(await resultOf<Pick<Contest, 'ours' | 'theirs'>>(script, [fault.name, SEARCH_MS, TIMEOUT_MS])),
    };
  });
  const columns = ['found', 'time to find', 'calls (most)', 'shrinking'];
  return [
    `${contests.length} faults, ${seeds().length} seeds, ${duration(SEARCH_MS)} of search, a timeout of ${duration(TIMEOUT_MS)}. ` +
      'Times and lengths are medians, and a miss counts as the slowest time. The hand-written harness is ' +
      `stopped ${duration(SEARCH_MS + SHRINK_GRACE_MS)} after it starts, with the case that it has by then; ` +
      'when an allocator freezes it, that counts as found.',
    table(
      ['harness', 'faults found on every seed', ...columns, 'faults left above 20 calls'],
      [
        summaryRow(
          'allocfuzz',
          contests.map(({ ours }) => ours),
        ),
        summaryRow(
          'by hand',
          contests.map(({ theirs }) => theirs),
        ),
      ],
    ),
    departures(contests),
    ...hang,
    table(
      ['fault', ...columns, ...columns.map((column) => `by hand: ${column}`)],
      contests.map(({ name, ours, theirs }) => [name, ...cells(ours), ...cells(theirs)]),
    ),
  ].join('\n\n');
}
