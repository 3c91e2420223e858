import { describe, expect, test } from 'vitest';
import {
  isDecisive,
  isHopeless,
  isQuarantined,
  judgeGrowth,
  judgeIntake,
  judgeRefills,
  judgeStarvation,
} from '../../src/model/leaks/judge.js';

const MIB = 2 ** 20;

describe('refills', () => {
  const verdict = (counts, more = {}) =>
    judgeRefills({ size: 24, counts, repeatsCase: false, keepsAddresses: false, quietFills: 0, ...more });
  const falling = (falls) => Array.from({ length: falls + 1 }, (_, fill) => 100 - fill);

  test('are a leak when none fits', () => {
    expect(verdict([170, 0])).toEqual({
      kind: 'leak',
      site: '',
      message: '170 blocks of 24 bytes filled the heap; after freeing them all, 0 fitted',
      probe: { type: 'refill', size: 24, counts: [170, 0] },
    });
  });

  test('are a leak when the count falls more often than chance allows', () => {
    expect(verdict(falling(14))).toBeUndefined();
    expect(verdict(falling(15), { repeatsCase: true }).probe.repeatsCase).toBe(true);
  });

  test('that stay lower are a leak only when the same addresses stay away', () => {
    const counts = [100, ...Array(16).fill(90)];
    expect(verdict(counts, { keepsAddresses: true, quietFills: 15 })).toBeDefined();
    expect(verdict(counts, { keepsAddresses: true, quietFills: 14 })).toBeUndefined();
    expect(verdict(counts, { keepsAddresses: false, quietFills: 15 })).toBeUndefined();
  });
});

describe('a starved heap', () => {
  const figures = { rounds: 40, size: 8, atFirst: 200, blocks: 40, lost: 0, losingRounds: 0 };

  test.each([
    ['loses a block in each round', { left: 150, whole: 2, lost: 38, losingRounds: 38 }, 'leak'],
    ['loses part of each block', { left: 20, whole: 2 }, 'leak'],
    ['holds few small blocks, but gives every old one back whole', { left: 5, whole: 40 }, undefined],
    ['has cut its blocks up, but holds a third as many', { left: 67, whole: 0 }, undefined],
    [
      'hides old blocks, but holds about as many',
      { left: 190, whole: 2, lost: 38, losingRounds: 38 },
      undefined,
    ],
    ['lost blocks in two rounds only', { left: 150, whole: 30, lost: 10, losingRounds: 2 }, undefined],
    ['never held more than one', { left: 0, atFirst: 1, whole: 0, lost: 1, losingRounds: 1 }, undefined],
  ])('that %s', (_, more, kind) => {
    expect(judgeStarvation({ ...figures, ...more })?.kind).toBe(kind);
  });
});

test.each([
  [{ missing: 16, left: 5 }, { flushedBy: 64, reusesLate: false }, true],
  [{ missing: 65, left: 5 }, { flushedBy: 64, reusesLate: true }, false],
  [{ missing: 0, left: 0 }, { flushedBy: 0, reusesLate: false }, false],
  [{ missing: 32, left: 0 }, { flushedBy: 0, reusesLate: true }, true],
  [{ missing: 33, left: 0 }, { flushedBy: 0, reusesLate: true }, false],
])('whether %j is put down to a quarantine, given %j', (loss, delay, expected) => {
  expect(isQuarantined(loss, delay)).toBe(expected);
});

describe('a growing heap', () => {
  /** One block of `bytes` is lost in each round, until `most` bytes are. */
  const losing = (bytes, rounds, most = Number.POSITIVE_INFINITY) => ({
    rounds,
    calls: 2 * rounds,
    roundBytes: bytes,
    blocks: rounds,
    reachedBytes: Math.min(bytes * rounds, most),
    footprints: [0, 1 / 4, 1 / 2, 1].map((share) => Math.min(share * rounds * bytes, most)),
  });

  test('leaks large blocks after 4,096 rounds, and small ones after 20,000', () => {
    expect(judgeGrowth(losing(8192, 4095))).toBeUndefined();
    expect(judgeGrowth(losing(8192, 4096)).probe).toEqual({ type: 'cycle', cycles: 4096, grown: 32 * MIB });
    expect(judgeGrowth(losing(64, 19_999))).toBeUndefined();
    expect(judgeGrowth(losing(64, 20_000)).site).toBe('growth');
  });

  test('leaks 8 bytes a round within the budget', () => {
    expect(isHopeless(losing(8, 1000))).toBe(false);
    expect(judgeGrowth(losing(8, 2 ** 17))).toBeDefined();
  });

  test('does not leak if it has stopped growing', () => {
    const cache = losing(8192, 4096, 16 * MIB);
    expect([isDecisive(cache), judgeGrowth(cache)]).toEqual([true, undefined]);
  });

  test('is given up when it grows too slowly, or only turns mappings over', () => {
    expect(isHopeless(losing(1, 1000))).toBe(true);
    expect(isHopeless({ ...losing(4096, 1000), footprints: [MIB, MIB, MIB, MIB] })).toBe(true);
  });

  test('is left to a shorter case if the proof would take too many blocks', () => {
    expect(isHopeless({ ...losing(8192, 256), blocks: 8 * 256 })).toBe(false);
    expect(isHopeless({ ...losing(8192, 256), blocks: 9 * 256 })).toBe(true);
    expect(isHopeless({ ...losing(64, 256), blocks: 2 * 256 })).toBe(true);
  });

  test('may take its allowance and its reservations, and no more', () => {
    const limit = 128 * MIB + 256 * MIB + 4 * 1000 + 16384;
    const intake = { requests: [1000], reserved: 256 * MIB, served: 1, peakBytes: 1000 };
    expect(judgeIntake({ ...intake, grown: limit })).toBeUndefined();
    expect(judgeIntake({ ...intake, grown: limit + 1 }).probe).toEqual({ type: 'footprint', limit });
  });
});
