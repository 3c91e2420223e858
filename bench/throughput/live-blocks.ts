import type { Target } from '../../src/contract.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { churn } from '../support/churn.js';
import { rounded } from '../support/figures.js';
import { runInFull, timeInTurns } from './timing.js';

const CHUNK = 32;
const CALLS = 500_000;

/** Next to no work of its own, so that the time is the checker's. */
const idlePool: Target = {
  sizes: { max: CHUNK },
  reclaims: 'never',
  create({ base, size }) {
    const freed: number[] = [];
    let top = base;
    return {
      malloc() {
        if (freed.length > 0 || top + CHUNK > base + size) return freed.pop() ?? null;
        top += CHUNK;
        return top - CHUNK;
      },
      free(ptr) {
        freed.push(ptr);
      },
    };
  },
};

export function costByLiveBlocks(): string {
  const subject = subjectOf(idlePool);
  const task = (liveBlocks: number, calls: number): (() => void) => {
    const ops = churn({ calls: liveBlocks + calls, liveBlocks, maxSize: CHUNK });
    return () => runInFull(subject, [{ heap: { base: 4096, size: 2 ** 22 }, ops }]);
  };
  // The cost of filling and emptying the heap is measured alone, and taken off.
  const [few, fewSetup, many, manySetup] = timeInTurns([
    task(1000, CALLS),
    task(1000, 0),
    task(100_000, CALLS),
    task(100_000, 0),
  ]).map((milliseconds) => (1e6 * milliseconds) / CALLS);
  const [small, large] = [few - fewSetup, many - manySetup];
  return (
    `With blocks freed at random, a call costs the checker ${rounded(small)} ns at 1,000 live blocks and ` +
    `${rounded(large)} ns at 100,000: ${rounded(large / small)} times as much.`
  );
}
