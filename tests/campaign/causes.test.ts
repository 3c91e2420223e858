import { describe, expect, test } from 'vitest';
import { check } from '../../src/index.js';
import { arena, changed, holes } from './designs.js';

const quick = { seed: '1', runs: 200, corpus: false, maxHeap: 2 ** 17 };

describe('with no flag, it is legal', () => {
  test('to have no free', async () => {
    const { ok, exercised, checksOff } = await check(
      changed(arena(), () => ({ free: undefined })),
      quick,
    );
    expect(ok).toBe(true);
    expect(exercised.calls.free).toBe(0);
    expect(checksOff).toContainEqual({ check: 'leak', enable: 'add free()' });
  });

  test('to align a block only as much as was asked, and to leave it there in a realloc', async () => {
    const exact = {
      create({ base, size }) {
        let top = base;
        const alignedAlloc = (align, bytes) => {
          const ptr = Math.ceil(top / align) * align;
          if (bytes === 0 || ptr + bytes > base + size) return null;
          top = ptr + bytes;
          return ptr;
        };
        return {
          alignedAlloc,
          malloc: (bytes) => alignedAlloc(8, bytes),
          realloc: (ptr, to, from) => (to <= from ? ptr : null),
        };
      },
    };
    expect((await check(exact, quick)).failures).toEqual([]);
  });
});

describe('a report points at the cause', () => {
  const fails = () => {
    throw new Error('bad header');
  };
  const reportOf = async (target) => (await check(target, quick)).report;

  test.each(['check', 'stats', 'walk'])('damage comes before the %s that trips over it', async (method) => {
    const target = changed(holes(), (_, { buffer, base, size }) => {
      new Uint8Array(buffer)[base + size] = 0;
      return { [method]: fails };
    });
    expect(await reportOf(target)).toMatch(/create\(\) {2}<-- canary/);
  });

  test('the arrow marks a check that fails, not the call before it', async () => {
    const target = changed(holes(), ({ free }) => {
      let hasFreed = false;
      return {
        free(...block) {
          hasFreed = true;
          free(...block);
        },
        check: () => hasFreed && fails(),
      };
    });
    expect(await reportOf(target)).toMatch(/free\(a\)\n +check\(\) {2}<-- self-check/);
  });

  test('an allocator that ignores base is told so', async () => {
    const target = { create: ({ size }) => holes().create({ base: 8, size }) };
    expect(await reportOf(target)).toContain('ignores base');
  });
});
