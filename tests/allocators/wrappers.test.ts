import { describe, expect, test, vi } from 'vitest';
import { compacting } from '../../src/allocators/compacting.js';
import {
  buddy,
  firstFit,
  pagedTarget,
  pool,
  poolTarget,
  stack,
  tlsf,
  withDebug,
  withFallback,
} from '../../src/allocators/index.js';
import { fillUp, open } from './support.js';

const debugHeap = (options = {}) => open(withDebug(firstFit, { name: 'level', ...options }));

describe('withDebug', () => {
  test('fills guards, fresh memory and freed memory', () => {
    const { heap, bytes } = debugHeap();
    const ptr = heap.malloc(2);
    expect([...bytes.subarray(ptr - 1, ptr + 3)]).toEqual([0xfd, 0xcd, 0xcd, 0xfd]);
    heap.free(ptr);
    expect([...bytes.subarray(ptr - 1, ptr + 3)]).toEqual([0xfd, 0xdd, 0xdd, 0xfd]);
  });

  test.each([
    [10, 'level: overrun of block #1 (10 bytes at 0x58): 0x7 was written at offset 10'],
    [-16, 'level: underrun of block #1 (10 bytes at 0x58): 0x7 was written at offset -16'],
  ])('names the heap and the block for a write at offset %i', (offset, message) => {
    const { heap, bytes } = debugHeap();
    const ptr = heap.malloc(10);
    bytes[ptr + offset] = 7;
    for (const call of ['check', 'free', 'reset']) expect(() => heap[call](ptr)).toThrow(message);
  });

  test('tells a double free from an interior and a foreign pointer', () => {
    const { heap } = debugHeap();
    const ptr = heap.malloc(10);
    expect(() => heap.free(ptr + 4)).toThrow('level: invalid free of 0x5c: it is at offset 4 of block #1');
    expect(() => heap.free(8)).toThrow('level: invalid free of 0x8: it was never allocated here');
    heap.free(ptr);
    expect(() => heap.free(ptr)).toThrow('level: double free of block #1');
  });

  test('finds a write through the pointer that realloc replaced, before the memory is reused', () => {
    const { heap, bytes } = debugHeap();
    const stale = heap.malloc(10);
    heap.realloc(stale, 5);
    bytes[stale + 3] = 1;
    expect(() => heap.check()).toThrow('level: write after free of block #1');
    expect(() => fillUp(heap, 10)).toThrow('write after free');
  });

  test('the quarantine delays reuse, but costs no capacity', () => {
    const { heap } = debugHeap({ quarantineBytes: Infinity });
    const ptr = heap.malloc(10);
    heap.free(ptr);
    const next = heap.malloc(10);
    expect(next).not.toBe(ptr);
    heap.free(next);
    expect(heap.malloc(4000)).toBe(ptr);
  });

  test('without a quarantine it does not claim to find writes after free', () => {
    expect(withDebug(tlsf).detects).toHaveLength(5);
    expect(withDebug(tlsf, { quarantineBytes: 0 }).detects).not.toContain('write-after-free');
  });

  test('breaks on the allocation with the given number', () => {
    const onBreak = vi.fn();
    const { heap } = debugHeap({ breakOn: 2, onBreak });
    const pointers = [1, 2, 3].map((size) => heap.malloc(size));
    heap.breakOn(4);
    heap.calloc(2, 2);
    expect(onBreak.mock.calls).toMatchObject([[{ number: 2, ptr: pointers[1] }], [{ number: 4, size: 4 }]]);
  });

  test('checkpoints differ by what was allocated and freed between them', () => {
    const { heap } = debugHeap();
    const [a] = [heap.malloc(10), heap.malloc(20)];
    const before = heap.checkpoint();
    heap.free(a);
    heap.malloc(1);
    expect(heap.difference(before)).toMatchObject({
      allocated: [{ number: 3 }],
      freed: [{ ptr: a }],
      bytes: -9,
    });
    expect(heap.leakReport(before)).toBe('level: 1 byte leaked in 1 block\n  block #3 (1 byte at 0xc0)');
    expect(heap.leakReport(heap.checkpoint())).toBe('level: no leaks');
  });

  test('the leak report gives call sites when asked to', () => {
    const { heap } = debugHeap({ callSites: true });
    (function loadTexture() {
      heap.realloc(heap.malloc(1), 64);
    })();
    expect(heap.leakReport()).toMatch(
      /block #2 \(64 bytes at 0x\w+, allocated at loadTexture .*wrappers\.test\.ts/,
    );
  });

  test('draws the heap', () => {
    const { heap } = debugHeap();
    const [, b] = [heap.malloc(200), heap.malloc(300), heap.malloc(100)];
    heap.free(b);
    expect(heap.heapMap(1).split('\n')).toEqual([
      'level: 64 bytes a character; # live, q in quarantine, . neither',
      `  0x40 ####qqqqq##${'.'.repeat(53)}`,
    ]);
  });

  test("fits its guards into a pool's chunks, or says that it cannot", () => {
    expect(withDebug(pool).sizes).toEqual({ max: 224 });
    expect(withDebug(poolTarget({ chunkSize: 16 })).sizes).toEqual({ max: 6 });
    expect(() => withDebug(poolTarget({ chunkSize: 8 }))).toThrow('Give it larger blocks');
    expect(() => withDebug({})).toThrow('must be a JavaScript target');
  });
});

describe('withFallback', () => {
  test('spills when the arena is full, and returns when it has room', () => {
    const { heap } = open(withFallback(firstFit, tlsf, { primarySize: 256 }), { size: 8192 });
    const [a, b] = [heap.malloc(200), heap.malloc(200)];
    expect([a < 64 + 256, b < 64 + 256]).toEqual([true, false]);
    heap.free(a, 200, 8);
    expect(heap.malloc(200)).toBe(a);
  });

  test('realloc carries a block out of the arena', () => {
    const { heap, bytes } = open(withFallback(pool, tlsf), { size: 16_384 });
    const small = heap.malloc(10);
    bytes[small + 9] = 42;
    const large = heap.realloc(small, 1000, 10, 8);
    expect(large).toBeGreaterThan(64 + 4096);
    expect([bytes[large + 9], heap.stats().liveBlocks]).toEqual([42, 1]);
  });

  test('promises only what both sides do', () => {
    expect(withFallback(stack, buddy)).toMatchObject({ alignment: 8, freeOrder: 'lifo', detects: [] });
    expect(withFallback(pool, withDebug(tlsf))).toMatchObject({
      reclaims: 'reused',
      sizes: undefined,
      detects: ['double-free', 'invalid-free'],
    });
  });

  test('offers more to a primary that declines its share, unless the share was given', () => {
    const picky = { create: (heap) => (heap.size < 10_000 ? null : firstFit.create(heap)) };
    expect(open(withFallback(picky, tlsf), { size: 2 ** 16 }).heap).not.toBeNull();
    expect(open(withFallback(picky, tlsf, { primarySize: 4096 }), { size: 2 ** 16 }).heap).toBeNull();
  });
});

describe.each([
  ['withDebug', withDebug],
  ['withFallback', (target) => withFallback(target, target)],
  ['pagedTarget', (parent) => pagedTarget({ parent })],
])('%s', (_name, wrap) => {
  test('passes on nothing that reshapes the heap or moves blocks', () => {
    const target = wrap(compacting);
    const { addHeapRegion, shrinkHeap, compactHeap } = open(target, { size: 16_384 }).heap;
    expect(addHeapRegion ?? shrinkHeap ?? compactHeap ?? target.maxBlocks ?? target.refits).toBeUndefined();
  });

  test('throws when the wrapped allocator moves a block', () => {
    const restless = { create: (heap) => ({ malloc: () => heap.moved?.(64, 128), free() {} }) };
    const { heap } = open(wrap(restless), { size: 16_384 });
    expect(() => heap.malloc(8)).toThrow('A wrapped allocator moved a live block');
  });
});
