import { expect, it } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { Dice } from '../../src/search/dice.js';
import { Parent, Parents } from '../../src/search/parents.js';

const heap = { base: 64, size: 4096 };
const parentOf = (calls) =>
  new Parent({ heap, ops: Array.from({ length: calls }, (_, id) => makeOp('malloc', 7 + id, 8)) });

function shareOf(parents, parent) {
  const dice = new Dice(1);
  return (
    Array.from({ length: 200 }, () => parents.pick(dice)).filter((each) => each.parent === parent).length /
    200
  );
}

it('a case is new if it takes a new edge, or an old one much more often', () => {
  const parents = new Parents();
  const isNew = (...edges) => parents.note(parentOf(1), edges);
  expect([isNew(5, 1), isNew(5, 1), isNew(5, 2), isNew(5, 7), isNew(5, 8), isNew(5, 1, 6, 1)]).toEqual([
    true,
    false,
    true,
    false,
    true,
    true,
  ]);
});

it('a rare edge gets the turns, until it has had as much attention as the rest', () => {
  const parents = new Parents();
  const [common, rare] = [parentOf(50), parentOf(100)];
  for (let i = 0; i < 20; i++) parents.note(common, [1, 1, 2, 1, 3, 1]);
  parents.note(rare, [1, 1, 4, 1]);
  expect(shareOf(parents, rare)).toBeGreaterThan(0.9);
  const dice = new Dice(2);
  for (let i = 0; i < 400; i++) parents.charge(parents.pick(dice));
  const attention = Array.from({ length: 50 }, () => parents.pick(dice).attention);
  expect(Math.min(...attention)).toBeGreaterThan(50);
});

it('the cheapest case stands for an edge, without its misuse and its system', () => {
  const parents = new Parents();
  const ops = [makeOp('refuseMemory', 0, 1), makeOp('malloc', 9, 8), makeOp('overrun', 9)];
  for (const parent of [parentOf(20), new Parent({ heap: { ...heap, scatter: 3 }, ops }), parentOf(10)])
    parents.note(parent, [1, 1]);
  expect(parents.pick(new Dice(1)).parent.case).toEqual({ heap, ops: [makeOp('malloc', 0, 8)] });
});
