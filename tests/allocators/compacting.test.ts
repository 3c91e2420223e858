import { expect, test } from 'vitest';
import { compacting } from '../../src/allocators/compacting.js';
import { fillUp, layout, open } from './support.js';

function withHoleFirst(moved) {
  const buffer = new ArrayBuffer(4096);
  const heap = compacting.create({ buffer, base: 0, size: 4096, moved });
  const [first, second] = [heap.malloc(16), heap.malloc(64)];
  const bytes = new Uint8Array(buffer).fill(7, second, second + 64);
  heap.free(first);
  heap.compactHeap();
  return { heap, bytes, first, second };
}

test('compaction closes holes, and tells of each move', () => {
  const moves = [];
  const { heap, bytes, first, second } = withHoleFirst((from, to) => moves.push([from, to]));
  expect(moves).toEqual([[second, first]]);
  expect(new Set(bytes.subarray(first, first + 64))).toEqual(new Set([7]));
  expect(layout(heap)).toBe('64 (2496)');
});

test('nothing moves on a heap without moved', () => {
  expect(layout(withHoleFirst(undefined).heap)).toBe('(16) 64 (2480)');
});

test('the heap shrinks as far as its last block', () => {
  const { heap } = open(compacting);
  heap.malloc(560);
  expect([heap.shrinkHeap(2001), heap.shrinkHeap(2000), heap.malloc(1)]).toEqual([false, true, null]);
});

test('a further region serves what the first cannot', () => {
  const { heap } = open(compacting, { base: 8192 });
  expect([heap.malloc(4000), heap.addHeapRegion(64, 4000), heap.malloc(4000)]).toEqual([null, true, 64]);
});

test('it holds maxBlocks blocks', () => {
  expect(fillUp(open(compacting).heap, 1)).toHaveLength(compacting.maxBlocks);
});
