import { describe, expect, test } from 'vitest';
import {
  bestFit,
  buddy,
  firstFit,
  paged,
  pagedTarget,
  pool,
  poolTarget,
  segregated,
  stack,
  tlsf,
} from '../../src/allocators/index.js';
import { fillUp, layout, open } from './support.js';

/** Frees holes of the given usable sizes, in order, in a heap that is otherwise full. */
function withHoles(target, sizes) {
  const { heap } = open(target, { size: 16_384 });
  const holes = sizes.map((size) => [heap.malloc(size), heap.malloc(1)][0]);
  heap.malloc(heap.stats().largestFree);
  for (const hole of holes) heap.free(hole);
  return { heap, holes };
}

describe('boundary tags', () => {
  test('blocks are split, and merged with both neighbours', () => {
    const { heap } = open(firstFit, { size: 264 });
    const [a, b, c] = [20, 0, 29].map((size) => heap.malloc(size));
    expect([a, b, c]).toEqual([72, 96, 112]);
    expect(layout(heap)).toBe('20 12 36 (172)');
    heap.free(a);
    heap.free(c);
    expect(layout(heap)).toBe('(20) 12 (212)');
    heap.free(b);
    expect(layout(heap)).toBe('(252)');
  });

  test('a remainder too small for a block goes with the request', () => {
    const { heap } = open(firstFit, { size: 264 });
    expect(heap.usableSize(heap.malloc(244))).toBe(252);
  });

  test('realloc shrinks and grows in place, then slides down, then moves', () => {
    const { heap, bytes } = open(firstFit, { size: 520 });
    const [a, b, c] = [60, 60, 12].map((size) => heap.malloc(size));
    bytes[b] = 42;
    expect(heap.realloc(b, 20)).toBe(b);
    expect(layout(heap)).toBe('60 20 (36) 12 (364)');
    expect(heap.realloc(b, 60)).toBe(b);
    heap.free(a);
    expect(heap.realloc(b, 100)).toBe(a);
    expect(layout(heap)).toBe('100 (20) 12 (364)');
    expect(heap.realloc(a, 200)).toBe(c + 16);
    expect(bytes[c + 16]).toBe(42);
  });

  test('the padding before an aligned block stays free', () => {
    const { heap } = open(firstFit, { size: 264 });
    expect(heap.alignedAlloc(128, 12)).toBe(128);
    expect(layout(heap)).toBe('(52) 12 (180)');
  });

  test('growth joins the last hole, however small the steps', () => {
    const { heap } = open(firstFit, { size: 264, room: 64 });
    for (let step = 0; step < 64; step++) heap.grow(1);
    expect(layout(heap)).toBe('(316)');
  });

  test('free rejects pointers that are plainly wrong', () => {
    const { heap } = open(firstFit);
    const ptr = heap.malloc(8);
    heap.free(ptr);
    for (const bad of [ptr, ptr + 1, 8, 1e9]) expect(() => heap.free(bad)).toThrow('not a live block');
  });
});

describe('choice of hole', () => {
  test('first-fit takes the lowest, best-fit the smallest', () => {
    const first = withHoles(firstFit, [20, 100, 44, 44]);
    expect(first.heap.malloc(40)).toBe(first.holes[1]);
    const best = withHoles(bestFit, [20, 100, 44, 44]);
    expect(best.heap.malloc(40)).toBe(best.holes[2]);
  });

  test('segregated searches a whole class before it refuses', () => {
    const { heap, holes } = withHoles(segregated, [500, ...Array(12).fill(260)]);
    expect(heap.malloc(400)).toBe(holes[0]);
  });

  test('tlsf passes over a hole that only a search would find', () => {
    const { heap, holes } = withHoles(tlsf, [1100, 1028]);
    expect(heap.malloc(1100)).toBeNull();
    expect(heap.stats().largestFree).toBe(1028);
    expect(heap.malloc(1028)).toBe(holes[1]);
  });
});

describe('buddy', () => {
  test('halves blocks, and merges only buddies', () => {
    const { heap } = open(buddy, { base: 0, size: 1024 });
    expect(layout(heap)).toBe('(64) (256) (512)');
    const [, a, b, c] = [64, 64, 64, 64].map((size) => heap.malloc(size));
    expect([a, b, c]).toEqual([256, 320, 384]);
    heap.free(b);
    heap.free(c);
    expect(layout(heap)).toBe('64 64 (64) (128) (512)');
    expect(heap.realloc(a, 200)).toBe(a);
    expect(layout(heap)).toBe('64 256 (512)');
    expect(heap.realloc(a, 100)).toBe(a);
    expect(layout(heap)).toBe('64 128 (128) (512)');
  });
});

describe('pool', () => {
  test('takes a page at a time, and reuses the chunk freed last', () => {
    const { heap } = open(poolTarget({ chunkSize: 20, chunksPerPage: 3 }));
    const [a, b] = [heap.malloc(1), heap.malloc(20)];
    expect(layout(heap)).toBe('24 24 (24)');
    heap.free(a);
    heap.free(b);
    expect([1, 1, 1, 1].map((size) => heap.malloc(size))).toEqual([b, a, 120, 152]);
    expect(layout(heap)).toBe('24 24 24 24 (24) (24)');
    expect(heap.malloc(21)).toBeNull();
  });

  test.each([
    [1, 1],
    [5, 2],
    [12, 8],
    [33, 64],
  ])('aligns chunks of %i bytes to %i', (chunkSize, alignment) => {
    const { heap } = open(poolTarget({ chunkSize, alignment }), { base: 13 });
    const pointers = fillUp(heap, chunkSize);
    expect(pointers.length).toBeGreaterThan(60);
    expect(pointers.filter((ptr) => ptr % alignment !== 0)).toEqual([]);
  });

  test('only a live chunk can be freed', () => {
    const { heap } = open(pool);
    const ptr = heap.malloc(8);
    for (const bad of [ptr + 8, ptr - 8, 0, 1e9])
      expect(() => heap.free(bad)).toThrow('not a chunk of this pool');
    heap.free(ptr);
    expect(() => heap.free(ptr)).toThrow('already free');
  });

  test('rejects bad options', () => {
    expect(() => poolTarget({ chunkSize: 0 })).toThrow('chunkSize must be a whole number');
    expect(() => poolTarget({ alignment: 12 })).toThrow('alignment must be a power of two');
  });
});

describe('stack', () => {
  test('free gives back the padding too, and only for the newest block', () => {
    const { heap } = open(stack, { size: 256 });
    const a = heap.malloc(3);
    const b = heap.alignedAlloc(64, 10);
    expect([a, b, layout(heap)]).toEqual([72, 128, '8 16 (160)']);
    expect(() => heap.free(a)).toThrow('not the newest');
    heap.free(b);
    expect(layout(heap)).toBe('8 (232)');
  });

  test('marks nest, and end with the mark around them', () => {
    const { heap } = open(stack, { size: 256 });
    heap.malloc(8);
    const outer = heap.mark();
    heap.malloc(16);
    const inner = heap.mark();
    heap.malloc(24);
    heap.release(inner);
    expect(layout(heap)).toBe('8 16 (208)');
    heap.release(outer);
    expect(layout(heap)).toBe('8 (232)');
    expect(() => heap.release(inner)).toThrow('This mark has ended');
  });
});

describe('paged', () => {
  test('a page goes back with its last block; a large request is passed on', () => {
    let parent: ReturnType<typeof firstFit.create>;
    const spied = { create: (heap) => (parent = firstFit.create(heap)) };
    const { heap } = open(pagedTarget({ parent: spied, pageSize: 128, maxSmallSize: 40 }), { size: 1032 });
    const [a, b, c, large] = [40, 40, 40, 48].map((size) => heap.malloc(size));
    expect(b - a).toBe(48);
    expect(layout(parent)).toBe('132 132 84 (660)');
    heap.free(a);
    expect(layout(parent)).toBe('132 132 84 (660)');
    heap.free(b);
    expect(layout(parent)).toBe('(132) 132 84 (660)');
    heap.free(c);
    heap.free(large);
    expect(layout(parent)).toBe('(1020)');
  });

  test('a large block that shrinks a lot lets go of its memory', () => {
    const { heap } = open(paged, { size: 2 ** 16 });
    heap.realloc(heap.malloc(40_000), 8);
    expect(heap.stats().freeBytes).toBeGreaterThan(60_000);
  });

  test('rejects a parent or a page size that cannot work', () => {
    expect(() => pagedTarget({ parent: stack })).toThrow('must free in any order');
    expect(() => pagedTarget({ parent: pool })).toThrow('pageSize must be a whole number from 64 to 256');
    expect(() => pagedTarget({ pageSize: 1001 })).toThrow('multiple of 8');
  });
});
