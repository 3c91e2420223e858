import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { check, replay } from '../../src/index.js';
import { scratchDir } from '../support.js';
import { arena, changed, holes, stack } from './designs.js';

const quick = { seed: '1', runs: 200, corpus: false, maxHeap: 2 ** 17 };
const never = { reclaims: 'never' };

function outOfMemory() {
  throw new Error('out of memory');
}

const countsOnZeros = changed(holes(), ({ malloc }, { buffer, base }) => {
  const wasZero = new Uint8Array(buffer)[base] === 0;
  return { malloc: (bytes) => (wasZero ? malloc(bytes) : base - 8) };
});
const c11 = changed(arena(never), ({ malloc }) => ({
  alignedAlloc(align, bytes) {
    if (bytes % align !== 0) throw new Error('not a multiple');
    return align <= 8 ? malloc(bytes) : null;
  },
}));
const cutTo = (bits) => holes({ lengthOf: (bytes) => Math.ceil((bytes % 2 ** bits || 1) / 8) * 8 });

describe('a design that differs from one default passes with the flag that its report gives', () => {
  test.each([
    ['a smaller alignment', arena({ ...never, align: 4 }), ['--align', '4']],
    ['no merging', holes({ merges: false }), ['--reclaims', 'reused']],
    ['no reuse', arena(), ['--reclaims', 'never']],
    ['stack order', stack, ['--free-order', 'lifo']],
    ['a shared address for malloc(0)', arena({ ...never, empty: 0 }), ['--min-size', '1']],
    [
      'a smallest size',
      changed(holes(), ({ malloc }) => ({ malloc: (size) => (size < 24 ? outOfMemory() : malloc(size)) })),
      ['--min-size', '24'],
    ],
    ['aborting when full', arena({ ...never, full: outOfMemory }), ['--when-full', 'aborts']],
    ['counting on a zeroed heap', countsOnZeros, ['--zeroed-heap']],
    ["C11's rule for aligned sizes", c11, ['--aligned-sizes', 'multiples']],
    ['16-bit sizes', cutTo(16), ['--max-size', '65535']],
  ])('%s', async (_design, target, flags) => {
    const result = await check(target, quick);
    expect(result).toMatchObject({
      ok: false,
      failures: [{ unless: flags }],
      alsoFound: [],
      passesWith: flags,
    });
    expect(result.runs).toBe(quick.runs);
    expect(result.report).toContain(`If you meant this: ${flags.join(' ')}`);
    expect(result.report).toContain('No corruption');
  });

  test('the limit for 32-bit sizes is just below where they wrap', async () => {
    const [flag, limit] = (await check(cutTo(32), quick)).passesWith;
    expect(flag).toBe('--max-size');
    expect(Number(limit)).toBeGreaterThan(2 ** 32 - 2 ** 20);
    expect(Number(limit)).toBeLessThan(2 ** 32);
  });
});

describe('no flag is offered', () => {
  const dropsOneSize = changed(holes(), ({ free }) => ({
    free: (at, bytes) => bytes % 64 === 40 || free(at, bytes),
  }));
  const oddOnOnePath = changed(holes(), ({ malloc }) => ({
    malloc: (bytes) => malloc(bytes === 100 ? 108 : bytes) + (bytes === 100 ? 4 : 0) || null,
  }));
  const freesNeighbour = changed(holes(), ({ free }) => {
    let frees = 0;
    return { free: (at, bytes) => free(at, ++frees === 3 ? bytes + 8 : bytes) };
  });
  const largeBlocksOverlap = holes({
    lengthOf: (bytes) => (bytes > 2 ** 15 && bytes < 2 ** 16 ? 8 : Math.ceil((bytes || 1) / 8) * 8),
  });
  const failsAssert = changed(holes(), ({ malloc }) => ({
    malloc: (bytes) => (bytes === 77 ? outOfMemory() : malloc(bytes)),
  }));

  const followsNull = changed(holes(), ({ malloc }) => ({
    malloc: (bytes) => (bytes > 152 ? [][0].next : malloc(bytes)),
  }));

  test.each([
    ['for a wild access at every size above a small one', followsNull],
    ['for a leak in an allocator that merges', dropsOneSize],
    ['for one misaligned path', oddOnOnePath],
    ['for a free that needs other blocks around it to go wrong', freesNeighbour],
    ['for a fault at sizes that the heap can hold', largeBlocksOverlap],
    ['for a throw that a full heap does not cause', failsAssert],
    ['against what the target declares', { ...arena({ ...never, align: 4 }), alignment: 8 }],
  ])('%s', async (_why, target) => {
    const { failures, passesWith } = await check(target, { ...quick, runs: 5000 });
    expect(failures).toHaveLength(1);
    expect(failures[0].unless).toBeUndefined();
    expect(passesWith).toBeUndefined();
  });

  test('against what the options say', async () => {
    const { failures } = await check(arena(), { ...quick, reclaims: 'reused' });
    expect(failures).toMatchObject([{ kind: 'leak', unless: undefined }]);
  });
});

describe('a fault behind three unmet defaults', () => {
  const target = changed(arena({ align: 4 }), ({ malloc }, { buffer, base }) => {
    if (new Uint8Array(buffer)[base] !== 0) throw new Error('not a new heap');
    let calls = 0;
    return { malloc: (bytes) => malloc(++calls === 40 && bytes > 4 ? bytes - 4 : bytes) };
  });
  const kindsIn = ({ failures, alsoFound }) =>
    [...failures, ...alsoFound].map(({ kind, unless }) => [kind, unless?.[0]]);
  const expected = [
    ['overlap', undefined],
    ['crash', '--zeroed-heap'],
    ['misaligned', '--align'],
    ['coalescing', '--reclaims'],
  ];

  test('is reported first, replays by itself, and is found again through the saved cases', async () => {
    const corpus = scratchDir();
    const first = await check(target, { ...quick, runs: 5000, corpus });
    expect(kindsIn(first)).toEqual(expected);
    expect(first.passesWith).toBeUndefined();
    expect(first.report).toMatch(/^FAIL target: overlap \(4\d calls/);
    expect((await replay(first.failures[0], { target })).failures).toMatchObject([
      { kind: 'overlap', unless: undefined },
    ]);

    const again = await check(target, { ...quick, corpus });
    expect(kindsIn(again)).toEqual(expected);
    expect(again.runs).toBe(0);
    expect(readdirSync(join(corpus, 'target'))).toHaveLength(4);
  });

  test('stays hidden with bail, which still names the flag', async () => {
    const result = await check(target, { ...quick, bail: true });
    expect(result).toMatchObject({
      failures: [{ unless: expect.any(Array) }],
      alsoFound: [],
      passesWith: undefined,
    });
  });

  test('is listed with the rest under keepGoing', async () => {
    const { failures } = await check(target, { ...quick, runs: 1000, keepGoing: true });
    expect(failures[0]).toMatchObject({ kind: 'overlap', unless: undefined });
    expect(failures.map(({ unless }) => unless?.[0])).toEqual(
      expect.arrayContaining(['--align', '--reclaims']),
    );
  });
});

test('a saved unmet default does not stop the next search', async () => {
  const corpus = scratchDir();
  await check(stack, { ...quick, corpus });
  expect(await check(stack, { ...quick, corpus, seed: '2' })).toMatchObject({
    runs: quick.runs,
    passesWith: ['--free-order', 'lifo'],
  });
  expect((await check(stack, { ...quick, corpus, freeOrder: 'lifo' })).ok).toBe(true);
});

test('an allocator that aborts when full is still held to its other asserts', async () => {
  const target = changed(arena({ ...never, full: outOfMemory, whenFull: 'aborts' }), ({ malloc }) => ({
    malloc(bytes) {
      if (bytes === 77) throw new Error('bad class');
      return malloc(bytes);
    },
  }));
  const { failures } = await check(target, { ...quick, runs: 2000 });
  expect(failures).toMatchObject([
    { kind: 'crash', message: expect.stringContaining('bad class'), unless: undefined },
  ]);
});

test('a case is format 2 only if its options need that', async () => {
  const formatWith = async (options) =>
    (await check(arena(), { ...quick, bail: true, ...options })).failures[0].case.format;
  expect(await formatWith({ minSize: 1 })).toBe(1);
  expect(await formatWith({ zeroedHeap: true })).toBe(2);
});
