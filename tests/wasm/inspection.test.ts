import { expect, it } from 'vitest';
import { HEAP } from '../native/support.js';
import { describeWith } from '../support.js';
import { build, load, TOOLS } from './build.js';

describeWith(TOOLS, 'inspecting a module', () => {
  it('leaves its memory as it was', async () => {
    const { allocator, memory } = (await load(build('inspected'))).open(HEAP);
    const pages = allocator.malloc(1) / 65536 + 1;
    expect(allocator.stats()).toEqual({ liveBlocks: 1, usedBytes: pages, freeBytes: 1 });
    const next = allocator.malloc(1);
    expect(next).toBe(pages * 65536);
    const { view, origin } = memory.segmentAt(next);
    expect(view.getUint32(next - origin)).toBe(0);
  });

  it.each([[[]], [['-Wl,--import-table']]])('hands af_walk a visitor, linked with %j', async (flags) => {
    const { allocator } = (await load(build('inspected', ...flags))).open(HEAP);
    for (const _ of [1, 2]) {
      const offset = allocator.malloc(1);
      expect(allocator.walk()).toEqual([{ offset, size: 65536, free: false }]);
    }
  });
});
