import fc from 'fast-check';
import { expect, it } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { describeWith } from '../support.js';
import { HEAP, load } from './support.js';

const PAGE = 4096;

describeWith(['cc'], 'the memory of a native target', () => {
  it('is pristine in every case: data, bss, thread-locals, keys, constructors and rand', async () => {
    const subject = await load('state.c');
    const run = () => {
      const { allocator } = subject.open(HEAP);
      return [allocator.malloc(500_000), allocator.malloc(500_000), allocator.calloc(1, 1)];
    };
    const first = run();
    expect(first.slice(0, 2)).toEqual([HEAP.base + 2, HEAP.base + 7]);
    expect(run()).toEqual(first);
  });

  it.runIf(process.arch === 'x64')('is accounted for exactly through mmap, munmap and mremap', async () => {
    const subject = await load('mapped.c');
    expect(subject.heapSource).toBe('growing');
    const step = fc.tuple(fc.nat(7), fc.integer({ min: 1, max: 5 * PAGE }), fc.boolean());
    const property = fc.property(fc.array(step, { minLength: 20, maxLength: 60 }), (steps) => {
      const { allocator, memory } = subject.open(HEAP);
      const live = new Map();
      for (const [id, size, frees] of steps) {
        const old = live.get(id);
        if (old && frees) {
          allocator.free(old.ptr, old.size, 8);
          live.delete(id);
          expect(memory.holds(old.ptr, 1)).toBe(false);
        } else {
          live.set(id, {
            size,
            ptr: old ? allocator.realloc(old.ptr, size, old.size, 8) : allocator.malloc(size),
          });
        }
        const blocks = [...live.values()];
        expect(blocks.every(({ ptr, size }) => memory.holds(ptr, size))).toBe(true);
        expect(memory.footprint()).toBe(
          blocks.reduce((sum, { size }) => sum + Math.ceil((size + 16) / PAGE) * PAGE, 0),
        );
      }
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it('comes back zero, and runs out for huge requests', async () => {
    const subject = await load('mapped.c');
    for (let i = 0; i < 2; i++) {
      const { allocator, memory } = subject.open(HEAP);
      const ptr = allocator.alignedAlloc(16, 100);
      const { view, origin } = memory.segmentAt(ptr);
      expect(view.getUint8(ptr - origin)).toBe(0);
      view.setUint8(ptr - origin, 1);
      expect([allocator.malloc(2 ** 32), allocator.alignedAlloc(64, 100)]).toEqual([0, 0]);
    }
  });

  it('shows a leak as growth', async () => {
    const cycle = { heap: HEAP, ops: [makeOp('malloc', 0, 60_000), makeOp('free', 0)] };
    expect(runCase(await load('mapped.c'), cycle).violation).toBeUndefined();
    expect(runCase(await load('mapped.c', { cflags: '-DLEAK' }), cycle).violation?.kind).toBe('leak');
  });

  it('may be a static array, which bounds the heap', async () => {
    const subject = await load('array.c', { prefix: 'my_' });
    expect(subject).toMatchObject({
      heapSource: 'bounded',
      declarations: { minHeap: 65536, maxHeap: 65536 },
    });
    const ops = [makeOp('malloc', 0, 65536), makeOp('malloc', 1, 1)];
    expect(runCase(subject, { heap: HEAP, ops })).toMatchObject({
      violation: undefined,
      tally: { served: 1, refused: 1 },
    });
  });

  it('ends where a static array ends, and has the same addresses each time it is loaded', async () => {
    const overrun = { heap: HEAP, ops: [makeOp('malloc', 0, 65536)] };
    const violationOf = async () =>
      runCase(await load('array.c', { prefix: 'my_', cflags: '-DSHORT_BY=8' }), overrun).violation;
    const first = await violationOf();
    expect(first?.kind).toBe('out-of-bounds');
    expect(await violationOf()).toEqual(first);
  });

  it('is never a block of gigabytes from a huge pool', async () => {
    const subject = await load('array.c', { prefix: 'my_', cflags: '-DPOOL=(1500L<<20)' });
    const ops = [makeOp('malloc', 0, 1400 * 2 ** 20), makeOp('malloc', 1, 2 ** 20)];
    expect(runCase(subject, { heap: HEAP, ops })).toMatchObject({
      violation: undefined,
      tally: { served: 1, refused: 1 },
    });
  });

  it("is the lab's dirty heap for an mm.c, limited after mm_init", async () => {
    const subject = await load('old_lab.c');
    expect(subject.heapSource).toBe('bounded');
    const { allocator, memory } = subject.open({ base: 1024, size: 8192, fill: 0x5a });
    const ptr = allocator.malloc(8192);
    const { view, origin } = memory.segmentAt(ptr);
    expect(view.getUint8(ptr + 8191 - origin)).toBe(0x5a);
    expect([memory.holds(ptr, 8192), memory.holds(ptr, 8193), allocator.malloc(8)]).toEqual([true, false, 0]);
    expect([memory.regionAt(ptr), memory.wasRefused()]).toEqual([
      { name: 'mem_sbrk', start: ptr - 40000 },
      true,
    ]);
    expect(subject.open({ base: 1024, size: 8192 }, true).allocator.malloc(8192)).toBe(ptr);
    expect(view.getUint8(ptr + 8191 - origin)).toBe(0);
  });
});
