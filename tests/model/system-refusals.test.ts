import { expect, test } from 'vitest';
import { makeOp as op } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { Search } from '../../src/search/search.js';
import { subjectOf } from '../../src/targets/js/subject.js';

const heap = { base: 64, size: 4096 };
const refuse = (count = 1, after = 0) => op('refuseMemory', 0, count, after);

/** A stack of 16-byte blocks, with a system: `methods` gets `ask`, which says whether a request was granted. */
function withSystem(methods, declarations = {}) {
  let [made, first, count] = [0, 0, 0];
  const ask = () => (made++ - first) >>> 0 >= count;
  const system = {
    made: () => made,
    refuse(...window) {
      [first, count] = window;
    },
  };
  const subject = subjectOf({
    reclaims: 'never',
    ...declarations,
    create({ base, size }) {
      const spare = Array.from({ length: Math.floor(size / 16) }, (_, i) => base + 16 * i);
      const take = (bytes) => (bytes > 16 ? null : (spare.pop() ?? null));
      return { malloc: take, free: (ptr) => void spare.push(ptr), ...methods(ask, take) };
    },
  });
  const open = (...args) => {
    [made, first, count] = [0, 0, 0];
    return { ...subject.open(...args), system };
  };
  return { ...subject, open };
}

const kindOf = (subject, ...ops) => runCase(subject, { heap, ops }).violation?.kind;

test('it waits for a call that asks often enough, refuses that call only, and never an inspection', () => {
  const answers = [];
  const subject = withSystem((ask, take) => ({
    malloc(bytes) {
      answers.push(Array.from({ length: bytes }, ask).map(Number).join(''));
      return take(bytes);
    },
    check: () => expect(ask()).toBe(true),
  }));
  const ops = [refuse(2, 1), op('malloc', 0, 1), op('malloc', 1, 4), op('malloc', 2, 4)];
  const { violation, timeline } = runCase(subject, { heap, ops }, { probes: 'none', record: 'calls' });
  expect([violation, answers]).toEqual([undefined, ['1', '1001', '1111']]);
  expect(timeline.steps.filter((step) => step.wasRefusedMemory).map((step) => step.op.id)).toEqual([1]);
});

test('stopping is legal in the refused call, even a free, but not later, and a mistake never is', () => {
  const stop = () => {
    throw new Error('no memory');
  };
  const calls = [refuse(), op('malloc', 0, 8), op('free', 0)];
  expect(
    kindOf(
      withSystem((ask, take) => ({ malloc: (n) => (ask() ? take(n) : stop()) })),
      ...calls,
    ),
  ).toBeUndefined();
  expect(
    kindOf(
      withSystem((ask) => ({ free: () => ask() || stop() })),
      ...calls,
    ),
  ).toBeUndefined();
  expect(
    kindOf(
      withSystem((ask, take) => ({ malloc: (n) => (ask() || true) && take(n), free: stop })),
      ...calls,
    ),
  ).toBe('crash');
  expect(
    kindOf(
      withSystem((ask, take) => ({ malloc: (n) => (ask() ? take(n) : null.size) })),
      ...calls,
    ),
  ).toBe('crash');
});

test('an allocator that stays out of memory breaks no promise to serve', () => {
  const promises = { reclaims: 'coalesced', refits: true, guaranteedFit: (n) => (n > 16 ? Infinity : 16) };
  const givingUp = (isBroken) =>
    withSystem((ask, take) => {
      let [isOut, calls] = [false, 0];
      return {
        malloc(bytes) {
          isOut ||= !ask() || (isBroken && ++calls > 1);
          return isOut ? null : take(bytes);
        },
      };
    }, promises);
  const again = [op('malloc', 1, 8), op('free', 0), op('malloc', 2, 8)];
  expect(kindOf(givingUp(false), op('malloc', 0, 8), refuse(), ...again)).toBeUndefined();
  expect(kindOf(givingUp(true), op('malloc', 0, 8), refuse(1, 5), ...again)).toBe('false-oom');
});

test('a target that never asks the system gets the same cases as one that has none', () => {
  const callsOn = (subject) => {
    const search = new Search(subject, '1', [], 0, { isTimed: false, cases: 40, campaignCases: 40 });
    return Array.from({ length: 40 }, (_, i) => search.play(search.sequence(i), i, {}).tally.calls);
  };
  const quiet = withSystem(() => ({}));
  const without = { ...quiet, open: (...args) => ({ ...quiet.open(...args), system: undefined }) };
  expect(callsOn(quiet)).toEqual(callsOn(without));
  const asking = withSystem((ask, take) => ({ malloc: (n) => (ask() ? take(n) : null) }));
  expect(callsOn(asking).some((calls) => calls.refuseMemory)).toBe(true);
});
