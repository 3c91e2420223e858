import { describe, expect, test } from 'vitest';
import { buddy, references, withDebug } from '../../src/allocators/index.js';
import { fillUp, open } from './support.js';

describe.each(references.map(({ target }) => [target.name, target]))('%s', (_name, target) => {
  const size = 16_384;

  test.each([0, 1, 7, 4093])('keeps to a heap at base %i', (base) => {
    const { heap, bytes } = open(target, { base, size: size + 3, room: 32 });
    const pointers = fillUp(heap, 100);
    expect(pointers.length).toBeGreaterThan(50);
    const astray = pointers.filter(
      (ptr) => ptr < base || ptr + 100 > base + size + 3 || ptr % target.alignment,
    );
    expect(astray).toEqual([]);
    for (const ptr of pointers.reverse()) heap.free(ptr, 100, target.alignment);
    heap.check();
    expect(new Set([...bytes.subarray(0, base), ...bytes.subarray(-32)])).toEqual(new Set([0xa5]));
  });

  test('declines a tiny heap or works in it, and writes nothing outside', () => {
    for (let tiny = 0; tiny < 1200; tiny += 7) {
      const { heap, bytes } = open(target, { base: 3, size: tiny, room: 8 });
      if (heap) fillUp(heap, 1);
      heap?.check();
      expect([...bytes.subarray(0, 3), ...bytes.subarray(-8)]).toEqual(Array(11).fill(0xa5));
    }
    expect(target.create({ buffer: new ArrayBuffer(0), base: 0, size: 0 })).toBeNull();
  });

  test('refuses sizes that would wrap, and those that are no sizes', () => {
    const { heap } = open(target, { size });
    const ptr = heap.malloc(8);
    const before = heap.stats();
    for (const bad of [2 ** 31, 2 ** 32 - 1, 2 ** 32, 2 ** 32 + 8, 2 ** 53 - 1, Infinity, -1, NaN]) {
      expect(heap.malloc(bad)).toBeNull();
      expect(heap.realloc(ptr, bad, 8, 8)).toBeNull();
      expect(heap.alignedAlloc?.(64, bad) ?? null).toBeNull();
    }
    expect(heap.calloc(2 ** 16, 2 ** 16)).toBeNull();
    expect(heap.calloc(2 ** 52, 2 ** 52)).toBeNull();
    expect(heap.calloc(-2, -2)).toBeNull();
    expect(heap.alignedAlloc?.(24, 8) ?? null).toBeNull();
    expect(heap.stats()).toEqual(before);
  });

  test('works when spread into another object', () => {
    const { malloc, stats } = { ...open(target, { size }).heap };
    malloc(8);
    expect(stats().liveBlocks).toBe(1);
  });

  test('rejects a heap that its buffer does not hold', () => {
    expect(() => target.create({ buffer: new ArrayBuffer(8192), base: 8, size })).toThrow(RangeError);
  });

  test('check() notices that the heap was overwritten', () => {
    const { heap, bytes } = open(target, { size });
    heap.malloc(40);
    heap.malloc(40);
    bytes.fill(0xee);
    expect(() => heap.check()).toThrow(/Corrupt heap|underrun/);
  });

  test('can be wrapped by withDebug', () => {
    const { heap } = open(withDebug(target), { size });
    const ptr = heap.malloc(10);
    heap.free(ptr);
    expect(() => heap.free(ptr)).toThrow('double free');
  });
});

// The system hands out untouched pages lazily, so these buffers cost little.
describe.each(['first-fit', 'best-fit', 'segregated', 'tlsf', 'buddy', 'stack', 'paged'])('%s', (name) => {
  const { target } = references.find((reference) => reference.target.name === name);

  test('serves blocks past 2^31', () => {
    const size = 2 ** 32 - 64;
    const heap = target.create({ buffer: new ArrayBuffer(size), base: 0, size });
    const fresh = heap.stats();
    const pointers = fillUp(heap, 2 ** 29);
    expect(pointers.length).toBeGreaterThanOrEqual(6);
    expect(Math.max(...pointers)).toBeGreaterThan(2 ** 31);
    heap.check();
    for (const ptr of pointers.reverse()) heap.free(ptr);
    expect(heap.stats()).toEqual(fresh);
    expect(heap.usableSize(heap.malloc(fresh.largestFree))).toBe(fresh.largestFree);
  });

  test('aligns to 64 KiB', () => {
    const { heap } = open(target, { base: 24, size: 2 ** 18 });
    const ptr = heap.alignedAlloc(2 ** 16, 10);
    expect(ptr).toBeGreaterThan(0);
    expect(ptr % 2 ** 16).toBe(0);
  });

  if (target === buddy) return;

  test('grows with a resizable buffer', () => {
    const buffer = new ArrayBuffer(4096, { maxByteLength: 2 ** 16 });
    const heap = target.create({ buffer, base: 0, size: 4096 });
    expect(heap.malloc(10_000)).toBeNull();
    buffer.resize(2 ** 14);
    heap.grow(2 ** 14 - 4096);
    expect(heap.calloc(10_000, 1)).not.toBeNull();
    heap.check();
  });
});
