import { expect, it } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { fingerprint } from '../../src/search/shrink/fingerprint.js';

const heap = { base: 64, size: 4096 };
const of = (...ops) => fingerprint({ heap, ops });
const [a, b] = [makeOp('malloc', 0, 8), makeOp('malloc', 1, 8)];

it('is blind to names, and to calls on blocks that were never made', () => {
  expect(of(b, makeOp('free', 5), makeOp('free', 1))).toBe(of(a, makeOp('free', 0)));
});

it('tells apart all else', () => {
  const prints = [
    of(a, b, makeOp('free', 0)),
    of(a, b, makeOp('free', 1)),
    of(a),
    of({ ...a, thread: 1 }),
    of({ ...a, pause: { point: 0 } }),
    of(makeOp('calloc', 0, 8, 1)),
    of(makeOp('calloc', 0, 8, 2)),
    of(makeOp('malloc', 0, 2n ** 64n - 1n)),
    of(makeOp('malloc', 0, 2n ** 64n - 2n)),
    fingerprint({ heap: { ...heap, fill: 1 }, ops: [a] }),
  ];
  expect(new Set(prints).size).toBe(prints.length);
});
