import { describe, expect, it } from 'vitest';
import { references } from '../../src/allocators/index.js';
import { SearchBudget } from '../../src/campaign/search-budget.js';
import { emptyVerdict } from '../../src/campaign/verdict.js';
import { emptyTally } from '../../src/model/outcome.js';
import { slownessText } from '../../src/report/slowness-text.js';
import { LONGEST_MARATHON, slotOf } from '../../src/search/schedule.js';
import { Search } from '../../src/search/search.js';
import { TimeShares } from '../../src/search/time-shares.js';
import { noTimeSpent, timeSpentOn } from '../../src/search/time-spent.js';
import { subjectOf } from '../../src/targets/js/subject.js';

const short = { kind: 'ordinary', heap: { base: 64, size: 4096 }, length: 10 };
const huge = { ...short, heap: { base: 64, size: 2 ** 24 } };

describe('against the clock', () => {
  it('a costly sort of case waits until short ones have had their time, and then goes on where it stopped', () => {
    const shares = new TimeShares();
    expect(shares.admit(huge, 1)).toBe(1);
    shares.charge(huge, 100, false);
    expect(shares.admit(huge, 2)).toBeUndefined();
    expect(shares.admit(short, 3)).toBe(3);
    shares.charge(short, 5000, false);
    expect(shares.admit(huge, 4)).toBe(2);
    expect(shares.admit(huge, 5)).toBe(4);
  });

  it('a case that reached new code is not held against its sort', () => {
    const shares = new TimeShares();
    shares.charge(huge, 100, true);
    expect(shares.admit(huge, 1)).toBe(1);
  });
});

describe('with no clock, the longest marathon', () => {
  const plan = { cases: 1000, campaignCases: 1000, isTimed: false };
  const index = [...Array(plan.cases).keys()].findLast((each) => slotOf(each, plan).marathon?.keepsBlocks);
  const play = (stepsPerLook) => {
    let steps = 0;
    const stack = references.find(({ target }) => target.name === 'stack').target;
    const subject = { ...subjectOf(stack), steps: () => (steps += stepsPerLook) };
    const search = new Search(subject, 'stream', [], 0, plan);
    return search.play(search.sequence(index), index, {}).tally;
  };

  it('runs to its end on a quick allocator', () => {
    expect(play(1)).toMatchObject({ longestMarathon: LONGEST_MARATHON, longestMarathonCut: 0 });
  });

  it('is cut short on a slow one, at the same call every time', () => {
    const tally = play(2 ** 24);
    expect(tally).toMatchObject({ longestMarathon: 0, longestMarathonCut: LONGEST_MARATHON });
    expect(tally.calls.malloc).toBeLessThan(4096);
    expect(play(2 ** 24)).toEqual(tally);
  });
});

describe('two workers', () => {
  const batch = (finds = []) => ({
    count: 10,
    tally: emptyTally(),
    finds,
    useful: [],
    timeSpent: noTimeSpent(),
  });
  /** The first worker answers at once, and the second only when everything waits for it. */
  function race(options, finds) {
    const budget = new SearchBudget({ seed: '1', ...options }, 'target', 2);
    const slow = new Promise((resolve) => setImmediate(() => resolve(batch())));
    const asked = [];
    const search = async (worker, { from }) => {
      asked.push([worker, from]);
      return worker === 0 ? batch(finds) : slow;
    };
    const round = async (mustStop = false) =>
      (await budget.spend(search, () => mustStop)).map(({ worker }) => worker).sort();
    return { round, asked };
  }

  it('do not wait for each other against the clock, until the search is over', async () => {
    const { round, asked } = race({ time: 60_000 });
    expect([await round(), await round(), await round(true)]).toEqual([[0], [0], [0, 1]]);
    expect(asked.join(' ')).toBe('0,0 1,0 0,10 0,20');
  });

  it('both stop for a find', async () => {
    expect(await race({ time: 60_000 }, [{ violation: { kind: 'overlap' } }]).round()).toEqual([0, 1]);
  });

  it('keep in step when cases are counted', async () => {
    expect(await race({ runs: 1000 }).round()).toEqual([0, 1]);
  });
});

describe('a slow search', () => {
  const adviceOn = (timeSpent) =>
    slownessText({ ...emptyVerdict({ name: 'heap', overrides: {} }), runs: 50, timeSpent });

  it.each([
    [{ ...short, kind: 'marathon' }, 0, '--time'],
    [huge, 0, '--heap ..256K'],
    [short, 4000, '80% of the time so far went to starting the allocator, 80 ms for each case'],
  ])('says what takes most of its time: %#', (sequence, setUp, advice) => {
    expect(adviceOn(timeSpentOn(sequence, 4096, 5000, setUp))).toContain(advice);
  });

  it('says nothing if no one thing does, if it is soon over, or if the target needs its large heaps', () => {
    expect(adviceOn(timeSpentOn(short, 4096, 5000, 2000))).toBeUndefined();
    expect(adviceOn(timeSpentOn(huge, 4096, 1000, 0))).toBeUndefined();
    expect(adviceOn(timeSpentOn(huge, 2 ** 20, 5000, 0))).toBeUndefined();
  });
});
