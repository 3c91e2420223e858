import { describe, expect, test } from 'vitest';
import { firstFit, pool, stack, tlsf, withDebug } from '../../src/allocators/index.js';
import { makeOp } from '../../src/model/operation.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { builtInWorkload } from '../../src/workloads/bench.js';
import { Footprint } from '../../src/workloads/footprint.js';
import { measure } from '../../src/workloads/measure.js';
import { Call, demandOf, scriptOf } from '../../src/workloads/script.js';

const fill = builtInWorkload('fill-5000', '1');
const workloadOf = (...ops) => ({ name: 'case', description: '', script: scriptOf(ops) });
const run = (target, workload, timeout = 60_000) =>
  measure(subjectOf(target), workload, { time: 0, timeout });

/** `target` with only malloc and free, or with other methods in their place. */
const altered = (target, methods = () => ({})) => ({
  create(heap) {
    const inner = target.create(heap);
    return { malloc: inner.malloc, free: inner.free, ...methods(inner) };
  },
});

describe('scripts', () => {
  test('the built-in workloads follow the seed and make the calls that they name', () => {
    expect(builtInWorkload('fill-5000', '1').script.sizes.join()).toBe(fill.script.sizes.join());
    expect(builtInWorkload('fill-5000', '2').script.sizes.join()).not.toBe(fill.script.sizes.join());
    expect(demandOf(fill.script)).toMatchObject({ peakBlocks: 5000, largestRequest: 250, lifo: false });
    expect(demandOf(fill.lifoScript)).toEqual({ ...demandOf(fill.script), lifo: true });
    expect(demandOf(builtInWorkload('churn', '1').script).peakBlocks).toBe(2000);
  });

  test('release and reset become frees; what cannot apply is left out', () => {
    const { calls, blocks } = scriptOf([
      makeOp('malloc', 0, 8),
      makeOp('mark', 1),
      makeOp('calloc', 2, 8, 2),
      makeOp('malloc', 3, 2n ** 63n),
      makeOp('free', 3),
      makeOp('overrun', 2),
      makeOp('release', 1),
      makeOp('free', 2),
      makeOp('reset'),
    ]);
    expect([...calls]).toEqual([Call.malloc, Call.calloc, Call.free, Call.free]);
    expect([...blocks]).toEqual([0, 1, 1, 0]);
  });
});

describe('the footprint', () => {
  test('counts the pages reached, wherever they lie', () => {
    const footprint = new Footprint();
    footprint.place(0, 0, 4096, 2048, 4096);
    footprint.place(1, 1, 2 ** 36, 2048, 4096);
    expect([footprint.bytes(), footprint.utilisation(), footprint.fragmentation()]).toEqual([8192, 0.5, 0]);
  });

  test('a hole left behind is fragmentation, and a header is not', () => {
    const footprint = new Footprint();
    for (const block of [0, 1, 2]) footprint.place(block, block, 4096 * block + 16, 4080, 4080);
    expect(footprint.fragmentation()).toBe(0);
    footprint.remove(3, 0);
    footprint.place(4, 3, 4096 * 3 + 16, 4080, 4080);
    expect(footprint.fragmentation()).toBe(0.25);
  });
});

describe('measure', () => {
  test('utilisation tells a tight allocator from a wasteful one', () => {
    expect(run(firstFit, fill)).toMatchObject({
      calls: 10_000,
      refused: 0,
      peakUtilisation: expect.closeTo(0.94, 1),
    });
    expect(run(pool, fill).peakUtilisation).toBeCloseTo(0.49, 1);
  });

  test('free is given the size and alignment of its block', () => {
    const frees = [];
    const spy = altered(tlsf, (inner) => ({ ...inner, free: (_ptr, ...rest) => frees.push(rest) }));
    run(spy, workloadOf(makeOp('alignedAlloc', 0, 10, 64), makeOp('realloc', 0, 30), makeOp('free', 0)));
    expect(frees[0]).toEqual([30, 64]);
  });

  test('keeps to what a target declares, and says so', () => {
    const resize = workloadOf(makeOp('calloc', 0, 10, 2), makeOp('realloc', 0, 300), makeOp('free', 0));
    expect(run(stack, fill).notes).toEqual(['freed in reverse order']);
    expect(run(stack, { ...fill, lifoScript: undefined }).status).toBe('not-applicable');
    expect(run(pool, resize).reason).toBe('takes requests of up to 256 bytes, not 300');
    expect(run(altered(tlsf), { ...resize, needsRealloc: true }).reason).toBe('has no realloc');
    expect(run({ ...altered(withDebug(tlsf)), sizes: { min: 32 } }, resize)).toMatchObject({
      calls: 4,
      notes: ['malloc stood in for calloc and realloc', 'requests raised to 32 bytes'],
    });
  });

  test('shows refusals on a heap that is too small', () => {
    const result = run({ ...tlsf, heap: { maxSize: 2 ** 16 } }, fill);
    expect(result.heapBytes).toBe(2 ** 16);
    expect(result.calls).toBe(10_000 - result.refused);
    expect(result.notes).toEqual([expect.stringMatching(/^refused 4\d{3} requests/)]);
  });

  test('gives no figures where they would mean nothing', () => {
    expect(run({ create: () => null }, fill).reason).toMatch('declined every heap');
    expect(
      run(
        altered(tlsf, () => ({ malloc: () => null })),
        fill,
      ).reason,
    ).toBe('refused every request');
    expect(run(tlsf, fill, 0).status).toBe('too-slow');
    const throwing = altered(tlsf, (inner) => ({ free: (ptr) => inner.free(ptr + 1) }));
    expect(run(throwing, fill)).toMatchObject({
      status: 'crash',
      reason: expect.stringContaining('not a live block'),
    });
  });
});
