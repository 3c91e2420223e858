import { describe, expect, test } from 'vitest';
import { loadCorrectTargets, loadTarget } from '../../properties/gallery.js';
import { fitHeap } from '../../src/model/limits.js';
import { makeOp as op } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { reproducerFor, runOn } from './run-reproducer.js';

const heap = { base: 64, size: 4096 };
const PASSED = 'ok: every check passed';

/** Hands out each block after the last. `more` adds methods, and is given that malloc. */
function bump(declarations, more = () => ({})) {
  return {
    ...declarations,
    create({ base, size }) {
      let top = base;
      const malloc = (request) => {
        const length = (request + 8) & ~7;
        if (top + length > base + size) return null;
        top += length;
        return top - length;
      };
      return { malloc, ...more(malloc) };
    },
  };
}

/** What the checker finds, and what the reproducer of that finding does. */
async function verdicts(target, ops) {
  const { violation } = runCase(subjectOf(target), { heap, ops });
  const text = await reproducerFor('ts', target, { heap, ops }, violation);
  try {
    return [violation?.kind, runOn(target, text)];
  } catch (error) {
    return [violation?.kind, error.message.split(':')[0]];
  }
}

test('a block that is both misaligned and overlapping gets the same kind as from the checker', async () => {
  const target = bump({}, () => ({ alignedAlloc: () => heap.base + 8 }));
  const ops = [op('malloc', 0, 24), op('alignedAlloc', 1, 8, 256)];
  expect(await verdicts(target, ops)).toEqual(['misaligned', 'misaligned']);
  const unjudged = await reproducerFor('ts', target, { heap, ops });
  expect(() => runOn(target, unjudged)).toThrow('misaligned: ');
});

test('a reproducer holds no check but that of the broken promise', async () => {
  const text = await reproducerFor(
    'ts',
    bump({}),
    { heap, ops: [op('malloc', 0, 8)] },
    { kind: 'overlap', message: '' },
  );
  expect([...text.matchAll(/fail\("([\w-]+)"/g)].map(([, kind]) => kind)).toEqual(['overlap']);
});

test('a name that looks like C stays as it is in TypeScript', async () => {
  const name = 'my_block->size == NULL %zu "a"';
  const target = bump({}, () => ({ malloc: () => heap.base + 1 }));
  const text = await reproducerFor('ts', target, { heap, ops: [op('malloc', 0, 8)], names: [name] });
  expect(() => runOn(target, text)).toThrow(`misaligned: at call 1, malloc(${name}): `);
});

describe('a reproducer honours the declarations', () => {
  test('of an allocator with no free, whose calloc counts on a zeroed heap', async () => {
    const more = (malloc) => ({ calloc: (count, size) => malloc(count * size) });
    const ops = [op('calloc', 0, 8, 3), op('free', 0)];
    expect(await verdicts(bump({ heap: { zeroed: true } }, more), ops)).toEqual([undefined, PASSED]);
    expect(await verdicts(bump({}, more), ops)).toEqual(['calloc-dirty', 'calloc-dirty']);
  });

  test('of an allocator that aborts when it is full', async () => {
    const more = (malloc) => ({
      malloc(size) {
        const ptr = malloc(size);
        if (ptr === null) throw new Error('full');
        return ptr;
      },
    });
    const ops = [op('malloc', 0, 5000)];
    expect(await verdicts(bump({ whenFull: 'aborts' }, more), ops)).toEqual([
      undefined,
      expect.stringContaining('ok: the allocator aborted'),
    ]);
    expect(await verdicts(bump({}, more), ops)).toEqual(['crash', 'full']);
  });

  test('of a block that was asked to be less aligned than the rest', async () => {
    const target = bump({}, (malloc) => ({
      alignedAlloc: (_, size) => malloc(size + 8) + 4,
      realloc: (ptr) => ptr,
    }));
    expect(await verdicts(target, [op('alignedAlloc', 0, 16, 4), op('realloc', 0, 8)])).toEqual([
      undefined,
      PASSED,
    ]);
  });
});

describe('the reproducer of a passing case passes', async () => {
  const ops = [
    ...[
      op('malloc', 0, 24),
      op('calloc', 1, 8, 3),
      op('mark', 2),
      op('alignedAlloc', 3, 40, 64),
      op('free', 0),
    ],
    ...[
      op('realloc', 3, 200),
      op('release', 2),
      op('grow', 0, 2 ** 30),
      op('grow', 0, 1024),
      op('malloc', 4, 0),
    ],
    ...[
      op('addHeapRegion', 0, 8192, 2 ** 17),
      op('shrinkHeap', 0, 4096),
      op('compactHeap'),
      op('malloc', 7, 6000),
    ],
    ...[op('realloc', 1, 0), op('malloc', 5, 2 ** 40), op('free', 5), op('reset'), op('malloc', 6, 100)],
  ];

  test.each(await loadCorrectTargets())('on $name', async (target) => {
    const given = { heap: fitHeap({ base: 64, size: 16384 }, subjectOf(target).declarations), ops };
    expect(runOn(target, await reproducerFor('ts', target, given))).toMatch(/^ok: /);
  });
});

/** Freed blocks are reused whole, newest first, however small the request. */
const neverSplits = {
  reclaims: 'reused',
  create(given) {
    const { malloc } = bump({}).create(given);
    const [lengths, freed] = [new Map(), []];
    return {
      malloc(size) {
        const at = freed.findLastIndex((ptr) => lengths.get(ptr) >= size);
        if (at >= 0) return freed.splice(at, 1)[0];
        const ptr = malloc(size);
        lengths.set(ptr, size);
        return ptr;
      },
      free: (ptr) => freed.push(ptr),
    };
  },
};

describe('a leak reproducer passes', () => {
  const oddities = [
    'strict-quarantine',
    'quarantine',
    'random-hole',
    'random-inside-hole',
    'size-cache',
    'classes-for-good',
  ];
  const probes = [
    ...[24, 300, 1500].map((size) => ({ type: 'refill', size, counts: [2, 0] })),
    { type: 'refill', size: 300, counts: [2, 0], repeatsCase: true },
    { type: 'cycle', cycles: 40 },
  ];
  const cases = [
    [op('malloc', 0, 300)],
    [op('malloc', 0, 8), op('malloc', 1, 1000), op('free', 0), op('malloc', 2, 500)],
  ];

  test.each([...oddities, 'a fit that never splits'])('%s', async (name) => {
    const target = oddities.includes(name) ? await loadTarget('oddities', name) : neverSplits;
    for (const probe of probes) {
      // The checker puts only calls of one size between its fills.
      for (const ops of probe.repeatsCase ? cases.slice(0, 1) : cases) {
        const text = await reproducerFor('ts', target, { heap, ops }, { kind: 'leak', message: '', probe });
        expect(runOn(target, text)).toMatch(/^ok: /);
      }
    }
  });
});
