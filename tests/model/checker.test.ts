import { describe, expect, test } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { bump, free, heap, malloc, realloc, run } from './support.js';

describe('results', () => {
  test.each([undefined, -8, 72.5, Number.NaN, '72', 72n, 2 ** 60])('%s is no pointer', (result) => {
    expect(
      run(
        bump(() => ({ malloc: () => result })),
        [malloc(0, 8)],
      ).violation.kind,
    ).toBe('out-of-bounds');
  });

  test('bounds are computed without wrap-around', () => {
    const { violation } = run(
      bump((base) => ({ malloc: (size) => base.malloc(size >>> 0) })),
      [malloc(0, 2 ** 32 + 8)],
    );
    expect(violation.message).toBe(
      'malloc(4294967304) returned 64..4294967368, which is not inside the heap (64..4160)',
    );
  });

  test('a block may end exactly where the heap does', () => {
    expect(run(bump(), [malloc(0, 4096)])).toMatchObject({
      violation: undefined,
      tally: { served: 1, peakFill: 1 },
    });
  });

  test('two empty blocks may not share an address', () => {
    expect(
      run(
        bump(() => ({ malloc: () => 64 })),
        [malloc(0, 0), malloc(1, 0)],
      ).violation.kind,
    ).toBe('overlap');
  });
});

test('usableSize must stay true of older blocks', () => {
  let newest = 0;
  const target = bump((base) => ({
    malloc(size) {
      newest = size;
      return base.malloc(size);
    },
    usableSize: () => newest,
  }));
  expect(run(target, [malloc(0, 8), malloc(1, 8)]).violation).toBeUndefined();
  expect(run(target, [malloc(0, 16), malloc(1, 8)]).violation.kind).toBe('usable-size');
  expect(run(target, [malloc(0, 8), malloc(1, 16)]).violation.kind).toBe('usable-size');
});

describe('canaries', () => {
  const scribbler = (address) =>
    bump((base, bytes) => ({
      malloc(size) {
        if (size === 5) bytes[address] ^= 1;
        return base.malloc(size);
      },
    }));

  test.each([0, 1, 99, 383, 384, 65_523, 65_524, 65_525, 199_999])(
    'one bit at offset %i is found, with its culprit',
    (offset) => {
      const ops = [malloc(0, Math.max(100, offset + 1)), malloc(1, 5), malloc(2, 8), free(0)];
      const { violation } = run(scribbler(64 + offset), ops, { base: 64, size: 2 ** 18 });
      expect(violation).toMatchObject({
        kind: 'canary',
        culprit: 1,
        range: { start: 64 + offset, end: 65 + offset },
      });
      expect(violation.message).toMatch(/^during malloc\(5\), /);
    },
  );

  test.each([0, 63, 4160, 5000])('the guard byte at %i is watched', (address) => {
    expect(run(scribbler(address), [malloc(0, 5)]).violation).toMatchObject({
      kind: 'canary',
      site: 'guard',
    });
  });

  test.each([16, 4096])('a copy of %i bytes that is shifted by a word shows', (size) => {
    const target = bump((base, bytes) => ({
      realloc(ptr, newSize) {
        const moved = base.malloc(newSize);
        bytes.copyWithin(moved, ptr + 4, ptr + 4 + newSize);
        return moved;
      },
    }));
    expect(
      run(target, [malloc(0, 2 * size), realloc(0, size)], { base: 64, size: 2 ** 16 }).violation.kind,
    ).toBe('realloc-content');
  });

  test('a refused realloc must leave the block alone', () => {
    const target = bump((_, bytes) => ({ realloc: (ptr) => bytes.fill(0, ptr, ptr + 1) && null }));
    expect(run(target, [malloc(0, 8), realloc(0, 16), malloc(1, 8)]).ops).toHaveLength(2);
  });
});

describe('operations that do not apply are skipped', () => {
  test.each([
    ['a dead block', {}, [malloc(0, 8), free(0), free(0)]],
    ['a missing method', {}, [malloc(0, 8), realloc(0, 16)]],
    ['a size out of range', { sizes: { min: 8, max: 64 } }, [malloc(0, 64), malloc(1, 65)]],
    ['a free out of order', { freeOrder: 'lifo' }, [malloc(0, 8), malloc(1, 8), free(0)]],
    ['a misuse that is not declared', {}, [malloc(0, 8), makeOp('overrun', 0)]],
  ])('%s', (_, declarations, ops) => {
    expect(run(bump(undefined, declarations), ops)).toMatchObject({
      violation: undefined,
      tally: { skipped: 1 },
    });
  });

  test('a pointer that was handed out again is not freed twice', () => {
    const target = bump(() => ({ malloc: () => 64 }), { detects: ['double-free'] });
    const again = makeOp('doubleFree', 0);
    expect(run(target, [malloc(0, 8), free(0), again]).violation.kind).toBe('undetected-misuse');
    expect(run(target, [malloc(0, 8), free(0), malloc(1, 8), again]).violation).toBeUndefined();
  });
});

test('no probe asks for a size outside the declared range', () => {
  const asked = new Set();
  const spy = (base) => ({ malloc: (size) => asked.add(size) && base.malloc(size) });
  expect(run(bump(spy, { reclaims: 'reused', sizes: { min: 40, max: 48 } }), [], heap).violation.kind).toBe(
    'leak',
  );
  expect([Math.min(...asked), Math.max(...asked)]).toEqual([40, 48]);
});
