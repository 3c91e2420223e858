import { check } from 'allocfuzz';
import { describeAllocator } from 'allocfuzz/vitest';
import { expect, test } from 'vitest';
import { seed } from '../properties/settings.js';
import target from './thi-ng-malloc.js';

test('the three faults of @thi.ng/malloc are found unaided, in 8 calls or fewer', async () => {
  const { failures } = await check(target, { seed: '1', runs: 700, keepGoing: true, corpus: false });
  const found = (kinds, wanted) =>
    failures.some((failure) => kinds.includes(failure.kind) && failure.case.ops.some(wanted));
  const isRealloc = ({ op, size }) => op === 'realloc' && size < 2 ** 30;
  expect(found(['coalescing', 'leak'], isRealloc)).toBe(true);
  expect(found(['overlap', 'canary'], isRealloc)).toBe(true);
  expect(found(['out-of-bounds'], ({ size }) => size >= 2 ** 30)).toBe(true);
  expect(Math.max(...failures.map((failure) => failure.case.ops.length))).toBeLessThanOrEqual(8);
});

describeAllocator(
  {
    name: 'thi-ng-malloc without realloc, with sizes capped',
    sizes: { max: 2 ** 30 },
    create: (heap) => ({ ...target.create(heap), realloc: undefined }),
  },
  { seed, runs: 240, corpus: false },
);
