import { describe, expect, test, vi } from 'vitest';
import { targetOf } from '../../properties/faults/bases/target-of.js';
import { loadTarget } from '../../properties/gallery.js';
import { NoSplit } from '../../properties/oddities/no-split.js';
import { runCase } from '../../src/model/run-case.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { free, malloc, realloc, run } from './support.js';

const MIB = 2 ** 20;
const underReused = async (name) => ({ ...(await loadTarget('faults', name)), reclaims: 'reused' });
const reused = (Class) => targetOf(Class, { reclaims: 'reused' });

class DropsSmall extends NoSplit {
  free(ptr, size) {
    if (size > 64) super.free(ptr);
  }
}

class DropsEverySeventh extends NoSplit {
  period = 7;
  frees = 0;
  free(ptr) {
    if (++this.frees % this.period !== 0) super.free(ptr);
  }
}

describe("a fixed heap under 'reused'", () => {
  const starving = [malloc(0, 529), malloc(1, 1), malloc(2, 14401), malloc(3, 1633)];

  test.each(['no-split', 'no-split-best-fit', 'no-split-trimming', 'split-no-merge'])(
    'may be %s, however little room that leaves',
    async (name) => {
      const target = await loadTarget('oddities', name);
      for (let size = 16_800; size < 40_000; size += 512)
        expect(run(target, starving, { base: 64, size }).violation).toBeUndefined();
    },
  );

  test('may be ground small by empty blocks, or by a realloc that shrinks', async () => {
    const target = await loadTarget('oddities', 'split-no-merge');
    expect(run(target, [malloc(0, 0), malloc(1, 512)]).violation).toBeUndefined();
    expect(run(target, [malloc(0, 185), realloc(0, 161)]).violation).toBeUndefined();
  });

  test.each([
    ['realloc-leaks-old-block', [malloc(0, 1), malloc(1, 1), realloc(0, 9)]],
    ['realloc-shrink-drops-tail', [malloc(0, 185), realloc(0, 161)]],
    ['sized-free-unrounded', [malloc(0, 9)]],
  ])('leaks with %s', async (name, ops) => {
    expect(run(await underReused(name), ops).violation?.kind).toBe('leak');
  });

  test('leaks small blocks, though the large request fails while half the heap is left', async () => {
    const ops = [malloc(0, 1), malloc(1, 1), realloc(0, 2000)];
    const { left, atFirst } = run(await underReused('realloc-leaks-old-block'), ops).violation.probe.room;
    expect(left / atFirst).toBeGreaterThan(0.4);
  });

  test('leaks if it drops every seventh block', () => {
    expect(run(reused(DropsEverySeventh), []).violation?.kind).toBe('leak');
  });

  test('leaks if it drops one block in thousands, given a case that holds as many', () => {
    class DropsSeldom extends DropsEverySeventh {
      period = 5000;
    }
    const ops = Array.from({ length: 5000 }, (_, id) => malloc(id, 1));
    expect(run(reused(DropsSeldom), ops, { base: 64, size: 2 ** 17 }).violation?.kind).toBe('leak');
  });

  test('leaks if it loses blocks too large to repeat', async () => {
    const { violation } = run(await underReused('narrow-length-field'), [], { base: 64, size: 4 * MIB });
    expect(violation?.probe).toEqual({ type: 'refill', size: 4 * MIB, counts: [1, 0] });
  });
});

describe('a heap that grows by itself', () => {
  /** The verdict and the number of calls, when the used part of a large heap stands for what the system gave. */
  function grow(target, ops) {
    const subject = subjectOf(target);
    const open = (spec) => {
      const { allocator, memory } = subject.open(spec);
      return { allocator, memory: { ...memory, footprint: () => allocator.top } };
    };
    const given = { heap: { base: 64, size: 32 * MIB }, ops };
    const { violation, tally } = runCase({ ...subject, heapSource: 'growing', open }, given);
    return { violation, calls: tally.calls.malloc + tally.calls.free };
  }
  const mixed = [malloc(0, 16), malloc(1, 4000)];

  test("may grind its blocks small for ever under 'reused', but not under 'coalesced'", async () => {
    const target = await loadTarget('oddities', 'split-no-merge');
    expect(grow(target, mixed).violation).toBeUndefined();
    expect(grow({ ...target, reclaims: 'coalesced' }, mixed).violation?.site).toBe('growth');
  });

  test('leaks under mixed sizes when the blocks do not come back', () => {
    expect(grow(reused(DropsSmall), [malloc(0, 4000), malloc(1, 24)]).violation?.site).toBe('growth');
    expect(grow(reused(DropsEverySeventh), [malloc(0, 800), malloc(1, 900)]).violation?.site).toBe('growth');
  });

  test('is proved to leak small blocks in a bounded number of calls, with no look at the clock', () => {
    class NeverFrees extends NoSplit {
      free() {}
    }
    const clock = vi.spyOn(performance, 'now');
    const { violation, calls } = grow(reused(NeverFrees), [malloc(0, 48), free(0)]);
    const looks = clock.mock.calls.length;
    clock.mockRestore();
    expect(violation?.probe.cycles).toBe(20_000);
    expect(calls).toBe(40_002);
    // Both looks are round the opening of the heap, for hangs and for advice on a slow set-up.
    expect(looks).toBe(2);
  });
});
