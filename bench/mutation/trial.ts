import type { Target } from '../../src/contract.js';
import { LocalEngine } from '../../src/engine/local-engine.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { ALLOCATORS, allMutants, allocatorsUsing, buildTargets } from './sources.js';

/** The process that searches. It answers each {@link Trial} with a {@link Verdict}. */

export interface Trial {
  /** The mutant's key; without one, the allocators as they are. */
  readonly key?: string;
  readonly seed: string;
  /** Shared among the allocators that hold the mutated line. */
  readonly runs: number;
}

export interface Verdict {
  /** The kind of violation found, if any. */
  readonly killedBy?: string;
}

const CALL_TIMEOUT_MS = 300;
const mutants = new Map(allMutants().map((mutant) => [mutant.key, mutant]));

/** The mutant's behaviour under the original's promises, without the two methods that look inside. */
function blackBox(original: Target, mutated: Target): Target {
  return {
    ...original,
    create(heap) {
      const allocator = mutated.create(heap);
      return allocator && { ...allocator, check: undefined, walk: undefined };
    },
  };
}

async function judge({ key, seed, runs }: Trial): Promise<Verdict> {
  const mutant = key === undefined ? undefined : mutants.get(key);
  if (key && !mutant) throw new Error('The allocators changed while their mutants were running.');
  const names = mutant ? allocatorsUsing(mutant.file) : ALLOCATORS;
  const originals = await loadOriginals;
  const load = await buildTargets(names, mutant);
  let mutated: Map<string, Target>;
  try {
    mutated = load();
  } catch {
    return { killedBy: 'crash' };
  }
  for (const name of names) {
    const target = blackBox(originals.get(name) as Target, mutated.get(name) as Target);
    const share = mutant ? Math.ceil(runs / names.length) : runs;
    // The engine, rather than `check`: what is found needs no shrinking.
    const engine = new LocalEngine(subjectOf(target), CALL_TIMEOUT_MS);
    const { finds, tally } = await engine.search({
      stream: seed,
      from: 0,
      count: share,
      keepGoing: false,
      seeds: [],
    });
    if (finds.length > 0) return { killedBy: finds[0].violation.kind };
    if (tally.served === 0) return { killedBy: 'vacuous' };
  }
  return {};
}

const loadOriginals = buildTargets(ALLOCATORS).then((load) => load());

process.on('message', async (trial: Trial) => process.send?.(await judge(trial)));
process.on('disconnect', () => process.exit());
