import { describe, expect, test } from 'vitest';
import { compacting } from '../../src/allocators/compacting.js';
import {
  buddy,
  firstFit,
  pagedTarget,
  pool,
  poolTarget,
  references,
  stack,
  tlsf,
  withDebug,
  withFallback,
} from '../../src/allocators/index.js';
import { check } from '../../src/index.js';
import { describeAllocator } from '../../src/vitest.js';
import { propertyParameters, seed } from '../settings.js';

const { numRuns: runs } = propertyParameters('references', 30);

for (const { target } of references) describeAllocator(target, { seed, runs });

/** Keeps no sizes of its own, and throws unless `free` repeats what the block was requested with. */
const sizedFree = {
  name: 'sized',
  alignment: 16,
  sizes: { min: 24, max: 3000 },
  create(heap) {
    const inner = buddy.create(heap);
    const requests = new Map();
    const allocate = (align, size) => {
      if (size < 24 || size > 3000) throw new Error(`a request of ${size} bytes`);
      const ptr = inner.alignedAlloc(align, size);
      requests.set(ptr, `${size} ${align}`);
      return ptr;
    };
    return {
      malloc: (size) => allocate(16, size),
      alignedAlloc: allocate,
      free(ptr, size, align) {
        if (requests.get(ptr) !== `${size} ${align}`) throw new Error(`free(${ptr}, ${size}, ${align})`);
        inner.free(ptr);
      },
    };
  },
};

describe('compositions', () => {
  test.each(
    Object.entries({
      'debug around a stack': withDebug(stack),
      'debug around a pool': withDebug(pool),
      'debug around sized free': withDebug(sizedFree),
      'a stack that spills into a stack': withFallback(stack, stack),
      'a stack that spills into tlsf': withFallback(stack, tlsf),
      'a pool that spills into sized free': withFallback(pool, sizedFree),
      'sized free that spills into first-fit': withFallback(sizedFree, firstFit),
      'pages from sized free': pagedTarget({ parent: sizedFree, pageSize: 512 }),
      'debug around compacting': withDebug(compacting),
      'compacting that spills into compacting': withFallback(compacting, compacting),
      'pages from compacting': pagedTarget({ parent: compacting }),
      'a pool of odd chunks': poolTarget({ chunkSize: 13, alignment: 32, chunksPerPage: 5 }),
    }),
  )('%s keeps its promises', async (_name, target) => {
    const result = await check(target, { seed, runs, corpus: false, maxHeap: 2 ** 16 });
    expect(result.failures).toEqual([]);
  });
});
