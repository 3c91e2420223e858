import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { duration, table } from '../support/figures.js';
import { mapInLanes } from '../support/processes.js';
import { Searcher } from './searcher.js';
import { allMutants } from './sources.js';

/** Each round takes the survivors of the one before. */
const ROUNDS = [
  { seed: '1', runs: 300 },
  { seed: '2', runs: 3000 },
];

/** survivors.json: for each class, the mutants in it with a reason each. They are model-labelled. */
type Labels = Record<string, Record<string, string>>;

const UNLABELLED = 'not labelled';
const HOLE = 'hole';

export default async function measureMutationScore(): Promise<string> {
  const started = performance.now();
  const keys = allMutants().map(({ key }) => key);
  const { survivors, kills, killedInRound } = await hunt(keys);
  const labels: Labels = JSON.parse(readFileSync(new URL('survivors.json', import.meta.url), 'utf8'));
  const classOf = (key: string): string =>
    Object.keys(labels).find((name) => key in labels[name]) ?? UNLABELLED;
  const missed = survivors.filter((key) => [HOLE, UNLABELLED].includes(classOf(key)));
  const killed = keys.length - survivors.length;
  const share = (total: number): string => `${killed} of ${total} (${((100 * killed) / total).toFixed(1)}%)`;

  return [
    `Killed ${share(keys.length)} one-token mutants, in ${duration(performance.now() - started)}.`,
    `Leaving out the survivors model-labelled as breaking no promise: ${share(killed + missed.length)}.`,
    table(
      ['Outcome', 'Mutants'],
      [
        ...ROUNDS.map(({ runs }, round) => [
          `killed in round ${round + 1} (${runs} cases)`,
          killedInRound[round],
        ]),
        ...countEach(survivors.map(classOf)).map(([name, count]) => [`survived: ${name}`, count]),
      ],
    ),
    table(['Killed by', 'Mutants'], countEach(kills)),
    missed.map((key) => `- ${classOf(key)}: \`${key}\``).join('\n'),
  ].join('\n\n');
}

async function hunt(
  keys: readonly string[],
): Promise<{ survivors: readonly string[]; kills: string[]; killedInRound: number[] }> {
  const searchers = Array.from({ length: availableParallelism() }, () => new Searcher());
  const kills: string[] = [];
  const killedInRound: number[] = [];
  let survivors = keys;
  try {
    for (const round of ROUNDS) {
      const { killedBy: falseAlarm } = await searchers[0].run(round);
      if (falseAlarm)
        throw new Error(`The unmutated allocators fail with ${falseAlarm}, so no kill would count.`);
      const verdicts = await mapInLanes(survivors, (key, lane) => searchers[lane].run({ ...round, key }));
      const left = survivors.filter((_, index) => !verdicts[index].killedBy);
      kills.push(...verdicts.flatMap(({ killedBy }) => killedBy ?? []));
      killedInRound.push(survivors.length - left.length);
      survivors = left;
    }
  } finally {
    for (const searcher of searchers) searcher.stop();
  }
  return { survivors, kills, killedInRound };
}

/** The commonest first. */
function countEach(names: readonly string[]): [string, number][] {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]);
}
