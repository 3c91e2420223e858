import { describe, expect, test } from 'vitest';
import { check, firstFit } from '../../src/index.js';
import { slotOf } from '../../src/search/schedule.js';
import { arena, changed, holes } from '../campaign/designs.js';

const options = { seed: '1', corpus: false, bail: true };
const bump = arena({ reclaims: 'never' });
const failureOf = async (target, more = {}) => (await check(target, { ...options, ...more })).failures[0];

describe('within its default budget, the search reaches', () => {
  test('a 16-bit count of live blocks', async () => {
    const target = changed(bump, ({ malloc }, { base }) => {
      let live = 0;
      return { malloc: (size) => (++live > 0xffff ? base : malloc(size)), free: () => void live-- };
    });
    // The budget of describeAllocator, which is the smaller.
    const { kind, case: found } = await failureOf(target, { runs: 1000, shrink: false });
    expect(kind).toBe('overlap');
    expect(found.ops.length).toBeGreaterThan(0xffff);
  });

  test('a growing realloc of a block that is both large and aligned', async () => {
    const target = changed(bump, ({ malloc }, { buffer }) => ({
      alignedAlloc(align, size) {
        const ptr = size < 2 ** 30 && malloc(size + align);
        return ptr ? Math.ceil(ptr / align) * align : null;
      },
      realloc(from, size, oldSize, align) {
        const to = malloc(size);
        const isLost = align > 64 && oldSize > 2 ** 18 && size > oldSize;
        if (to && !isLost) new Uint8Array(buffer).copyWithin(to, from, from + Math.min(size, oldSize));
        return to;
      },
    }));
    expect(await failureOf(target)).toMatchObject({
      kind: 'realloc-content',
      case: { ops: [{ op: 'alignedAlloc' }, { op: 'realloc' }] },
    });
  });

  test('the fifth of several holes of nearly one size', async () => {
    const target = {
      guaranteedFit: (size) => Math.ceil(size / 8) * 8,
      reclaims: 'reused',
      create({ base, size }) {
        const lists = new Map();
        const lengthOf = (bytes) => Math.ceil((bytes || 1) / 8) * 8;
        const listOf = (length) =>
          lists.get(Math.clz32(length)) ?? lists.set(Math.clz32(length), []).get(Math.clz32(length));
        const whole = holes().create({ base, size });
        return {
          malloc(bytes) {
            const list = listOf(lengthOf(bytes));
            // The fault: it looks at four holes only.
            const isHidden = list.findIndex((length) => length >= bytes) >= 4;
            const ptr = isHidden ? null : whole.malloc(bytes);
            if (ptr) lists.clear();
            return ptr;
          },
          free(ptr, bytes) {
            listOf(lengthOf(bytes)).push(lengthOf(bytes));
            whole.free(ptr, bytes);
          },
        };
      },
    };
    const { kind, case: found } = await failureOf(target, { runs: 500 });
    expect(kind).toBe('false-oom');
    expect(found.ops.length).toBeLessThanOrEqual(16);
  });

  test('large blocks that are never reused', async () => {
    const target = changed({ ...holes({ merges: false }), reclaims: 'reused' }, ({ free }) => ({
      free: (ptr, size) => (size > 2 ** 20 && size <= 2 ** 21) || free(ptr, size),
    }));
    expect((await failureOf(target)).kind).toBe('leak');
  });
});

describe('alignments', () => {
  const largestAsked = async (declared, more) => {
    let largest = 0;
    const target = changed({ ...bump, heap: { granularity: 8 }, ...declared }, () => ({
      alignedAlloc(align) {
        largest = Math.max(largest, align);
        return null;
      },
    }));
    await check(target, { ...options, runs: 120, ...more });
    return largest;
  };

  test('end at 4096, at maxAlign, or with strict at 8 MiB unless the target says otherwise', async () => {
    expect(await largestAsked({}, {})).toBe(4096);
    expect(await largestAsked({ maxAlign: 32 }, {})).toBe(32);
    expect(await largestAsked({}, { strict: true })).toBe(2 ** 23);
    expect(await largestAsked({ maxAlign: 32 }, { strict: true })).toBe(32);
  });
});

describe('strict', () => {
  const needsRoom = changed(
    bump,
    (_, { buffer, base }) => void new Uint8Array(buffer).fill(0, base, base + 1024),
  );

  test.each([
    ['odd bases', bump, { granularity: 8 }],
    ['tiny heaps', { ...needsRoom, heap: { granularity: 8 } }, { granularity: 8, minSize: 1024 }],
  ])('tries %s, unless the target rules them out', async (_what, target, heap) => {
    expect(await failureOf(target, { runs: 100 })).toBeUndefined();
    expect(await failureOf(target, { runs: 100, strict: true })).toMatchObject({
      unless: undefined,
      case: { format: 2, options: { strict: true } },
    });
    expect(await failureOf({ ...target, heap }, { runs: 100, strict: true })).toBeUndefined();
  });
});

test('a pass says how far it went, and what goes further', async () => {
  const { report } = await check(firstFit, { ...options, runs: 20 });
  expect(report).toMatch(/reached +blocks to [\d.]+ KiB, alignments to \d/);
  expect(report).toMatch(/not tried .*--strict.*65,536 live blocks: --runs 1000/);
});

test('every kind of case has a place in a budget of 1000', () => {
  const plan = { cases: 1000, campaignCases: 1000, isTimed: false };
  const slots = Array.from({ length: 1000 }, (_, index) => slotOf(index, plan));
  expect(new Set(slots.map(({ kind }) => kind)).size).toBe(7);
  expect(new Set(slots.flatMap(({ marathon }) => marathon ?? [])).size).toBe(5);
});
