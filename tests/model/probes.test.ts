import { describe, expect, test } from 'vitest';
import { Ranges } from '../../properties/faults/bases/ranges.js';
import { targetOf } from '../../properties/faults/bases/target-of.js';
import classesForGood from '../../properties/oddities/classes-for-good.js';
import { runCase } from '../../src/model/run-case.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { bump, free, heap, malloc, run } from './support.js';

const MIB = 2 ** 20;
const times = (count, op) => Array.from({ length: count }, (_, id) => op(id));

/** The verdict on a target that obtains its own memory. `footprint` stands for what it took from the system. */
function kindOnOwnHeap(target, heapSource, footprint, ops, reservesAddresses = false) {
  const subject = subjectOf(target);
  const open = (spec) => {
    const { allocator, memory } = subject.open(spec);
    return { allocator, memory: { ...memory, reservesAddresses, footprint: () => footprint(allocator) } };
  };
  return runCase({ ...subject, heapSource, open }, { heap, ops }, { probes: 'capacity' }).violation?.kind;
}

describe('a heap that grows by itself', () => {
  const reserving = (keyOf) =>
    bump(
      (base) => {
        const spans = new Set();
        return { spans, malloc: (size) => spans.add(keyOf(size, spans)) && base.malloc(size) };
      },
      { reclaims: 'reused' },
    );
  const kindOf = (target, reservesAddresses = true) =>
    kindOnOwnHeap(
      target,
      'growing',
      ({ spans }) => 256 * MIB * spans.size,
      times(6, (id) => malloc(id, 8 << (id % 3))),
      reservesAddresses,
    );

  test('may reserve address space for each size', () => {
    expect(kindOf(reserving((size) => size))).toBeUndefined();
  });

  test('may not do so where all memory is real, as in WebAssembly', () => {
    expect(
      kindOf(
        reserving((size) => size),
        false,
      ),
    ).toBe('leak');
  });

  test('may not do so for each block', () => {
    expect(kindOf(reserving((_, spans) => spans.size))).toBe('leak');
  });
});

describe('a bounded heap of its own, once emptied', () => {
  const losing = (lostSize) =>
    targetOf(
      class extends Ranges {
        taken = 0;
        malloc(size) {
          this.taken++;
          return super.malloc(size);
        }
        free(ptr, size) {
          if (size !== lostSize) super.free(ptr);
        }
      },
    );

  test('owes all its capacity if it is a fixed pool', () => {
    expect(kindOnOwnHeap(losing(24), 'bounded', () => 4096, [malloc(0, 24)])).toBe('coalescing');
  });

  test('owes most of what it has used if it is taken bit by bit', () => {
    const kindOf = (ops) => kindOnOwnHeap(losing(24), 'bounded', ({ taken }) => taken, ops);
    expect(kindOf([malloc(0, 24)])).toBeUndefined();
    expect(kindOf([malloc(0, 2000), malloc(1, 24), malloc(2, 2072)])).toBe('coalescing');
  });
});

test('large blocks that never come back are a leak, though few fit and small ones do come back', () => {
  class LosesLarge extends Ranges {
    free(ptr, size) {
      if (size < 200) super.free(ptr);
    }
  }
  expect(run(targetOf(LosesLarge, { reclaims: 'reused' }), [malloc(0, 900)]).violation?.kind).toBe('leak');
});

test('a counter that is wrong only at the peak is seen', () => {
  const counting = bump((base) => {
    let live = 0;
    return {
      malloc: (size) => ++live && base.malloc(size),
      free: () => live--,
      stats: () => ({ liveBlocks: live & 255 }),
    };
  });
  const ops = [...times(256, (id) => malloc(id, 8)), free(0)];
  expect(run(counting, ops).violation?.message).toMatch(/liveBlocks is 0, with 256 blocks live/);
});

test('a size that the case was never served may find the heap given to other size classes', () => {
  const ops = [malloc(0, 4097), malloc(1, 17), free(0), malloc(2, 33), malloc(3, 1025), malloc(4, 1)];
  expect(run(classesForGood, ops, { base: 64, size: 8192 }).violation).toBeUndefined();
});
