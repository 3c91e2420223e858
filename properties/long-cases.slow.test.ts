import { expect, it } from 'vitest';
import { LocalEngine } from '../src/engine/local-engine.js';
import { RUNS_FOR_EVERY_MARATHON, slotOf } from '../src/search/schedule.js';
import { subjectOf } from '../src/targets/js/subject.js';
import { loadCorrectTargets } from './gallery.js';
import { seed } from './settings.js';

const planned = { cases: RUNS_FOR_EVERY_MARATHON, campaignCases: RUNS_FOR_EVERY_MARATHON };
const slots = Array.from({ length: planned.cases }, (_, index) =>
  slotOf(index, { ...planned, isTimed: false }),
);
const kindOf = ({ kind, marathon }) => marathon ?? kind;
/** The last of each marathon, and the last seven of each other kind, which are the longest and cover every band. */
const indices = [...slots.keys()].filter((index) => {
  const later = slots.slice(index + 1).filter((slot) => kindOf(slot) === kindOf(slots[index]));
  return later.length < (slots[index].marathon ? 1 : 7);
});

it.each((await loadCorrectTargets()).map((target) => [target.name, target]))(
  '%s is not accused by any kind of long case',
  async (name, target) => {
    const engine = new LocalEngine(subjectOf(target), 60_000);
    let served = 0;
    // A target that declines most heaps needs further streams before its pass says anything.
    for (let round = 0; round < 5 && served <= 500; round++) {
      for (const from of indices) {
        const request = {
          stream: `${seed} ${name} ${round}`,
          from,
          count: 1,
          planned,
          keepGoing: false,
          seeds: [],
        };
        const { finds, tally } = await engine.search(request);
        expect(finds.map(({ violation }) => violation.message)).toEqual([]);
        served += tally.served;
      }
    }
    expect(served).toBeGreaterThan(500);
  },
  600_000,
);
