import { afterEach, expect, it, vi } from 'vitest';
import { describeWith } from '../support.js';
import { fixture, HEAP, lineOf, load } from './support.js';

afterEach(() => vi.unstubAllEnvs());

for (const compiler of ['gcc', 'clang']) {
  describeWith([compiler, 'objdump'], `instrumentation by ${compiler}`, () => {
    it('counts edges and logs comparisons, without addresses', async () => {
      vi.stubEnv('CC', compiler);
      const { open, feedback, constants } = await load('branches.c', {}, { feedback: true });
      const request = (...sizes) => {
        const { allocator } = open(HEAP);
        for (const size of sizes) allocator.malloc(size);
      };
      const edgesOf = (...sizes) => {
        feedback.begin();
        request(...sizes);
        return Array.from(feedback.edges());
      };
      expect(edgesOf(100)).not.toEqual([]);
      expect(edgesOf(101)).toEqual(edgesOf(100));
      expect(edgesOf(100, 101)).not.toEqual(edgesOf(100));
      expect(edgesOf(48271)).not.toEqual(edgesOf(100));

      const compared = feedback.comparisonsIn(() => request(100));
      expect(compared).toEqual(expect.arrayContaining([100, 48271, 7001, 7013, 7027]));
      expect(Math.max(...compared)).toBe(48271);
      request(100);
      expect(feedback.comparisonsIn(() => {})).toEqual([]);
      expect(constants).toContain(48271);
    });

    it('tells the lines reached from those missed', async () => {
      vi.stubEnv('CC', compiler);
      const subject = await load('branches.c', {}, { coverage: true });
      const labels = ['48271', '7001', '7013', '7027', '0'];
      const reachedLabels = async () => {
        const [{ file, reached, missed }, ...others] = await subject.lineCoverage();
        expect([file, others]).toEqual([fixture('branches.c'), []]);
        for (const label of labels) expect([...reached, ...missed]).toContain(lineOf('branches.c', label));
        return labels.filter((label) => reached.includes(lineOf('branches.c', label)));
      };
      subject.open(HEAP).allocator.malloc(7013);
      expect(await reachedLabels()).toEqual(['7013']);
      const { allocator } = subject.open(HEAP);
      for (const size of [48271, 7027, 0]) allocator.malloc(size);
      expect(await reachedLabels()).toEqual(['48271', '7013', '7027', '0']);
    });
  });
}

describeWith(['cc'], 'the optional functions', () => {
  it('carry marks of 64 bits and growth, and there is no feedback unless asked for', async () => {
    const subject = await load('branches.c');
    const { allocator } = subject.open(HEAP);
    const mark = allocator.mark();
    allocator.grow(32);
    expect(allocator.malloc(100)).toBe(HEAP.base + 48);
    allocator.release(mark);
    expect(allocator.malloc(100)).toBe(HEAP.base + 16);
    expect(subject.feedback).toBeUndefined();
  });

  it('give figures and a walk', async () => {
    const { allocator } = (await load('../../../examples/c/slots.c')).open({ base: 1024, size: 128 });
    allocator.malloc(1);
    expect(allocator.stats()).toEqual({ liveBlocks: 1, usedBytes: 64, largestFree: 64 });
    expect(allocator.walk()).toEqual([
      { offset: 1024, size: 64, free: false },
      { offset: 1088, size: 64, free: true },
    ]);
  });
});
