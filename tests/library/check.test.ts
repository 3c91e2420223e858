import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { allocatorCommands, CheckedHeap, check, firstFit, InputError, replay } from 'allocfuzz';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { junitXml } from '../../src/report/junit.js';
import { bump } from '../model/support.js';
import { scratchDir } from '../support.js';

const quick = { seed: 'test', runs: 100, corpus: false };
const misaligned = bump(
  (base) => ({ malloc: (size) => (size > 40 && size < 900 ? 68 : base.malloc(size)) }),
  { name: 'odd', alignment: 8 },
);

test('a seed and a run count fix the report, and another seed or shard changes it', async () => {
  const calls = async (options) => (await check(bump(), { ...quick, ...options })).exercised;
  expect(await calls({})).toEqual(await calls({}));
  expect(await calls({ seed: 'other' })).not.toEqual(await calls({}));
  expect(await calls({ shard: { index: 1, count: 2 } })).not.toEqual(
    await calls({ shard: { index: 2, count: 2 } }),
  );
});

test('shards share the runs out exactly', async () => {
  const results = await Promise.all(
    [1, 2, 3].map((index) => check(bump(), { ...quick, shard: { index, count: 3 } })),
  );
  expect(results.map(({ runs }) => runs)).toEqual([34, 33, 33]);
});

test('a pass says which checks were off', async () => {
  const { report } = await check(bump(), quick);
  expect(report).toMatch(/^PASS target: 100 cases/);
  expect(report).toContain('what needs realloc, calloc');
  expect(report).toContain("leak: declare reclaims: 'reused'");
});

test('a failure is saved once, replayed first next time, and passes once mended', async () => {
  const corpus = scratchDir();
  const [failure] = (await check(misaligned, { ...quick, corpus })).failures;
  expect(failure.case.ops).toEqual([{ op: 'malloc', id: 'a', size: 41 }]);
  expect(JSON.parse(readFileSync(failure.caseFile, 'utf8'))).toEqual(failure.case);
  expect(await check(misaligned, { ...quick, corpus, seed: 'later' })).toMatchObject({
    runs: 0,
    failures: [{ caseFile: failure.caseFile }],
  });
  expect(readdirSync(join(corpus, 'odd'))).toHaveLength(1);
  expect((await replay(failure.case, { target: misaligned })).ok).toBe(false);
  expect((await replay(failure.caseFile, { target: bump() })).ok).toBe(true);
});

test('a failure that cannot be saved is printed in full', async () => {
  const corpus = scratchDir();
  writeFileSync(join(corpus, 'file'), '');
  const [failure] = (await check(misaligned, { ...quick, corpus: join(corpus, 'file', 'below') })).failures;
  expect(failure.caseFile).toBeUndefined();
  expect(failure.report).toMatch(/Not saved: Cannot write[\s\S]*"size":41/);
});

test('a failure that does not repeat is reported as flaky', async () => {
  let calls = 0;
  const once = bump((base) => ({ free: () => (++calls === 400 ? base.missing() : undefined) }));
  expect((await check(once, quick)).failures).toMatchObject([{ kind: 'crash', flaky: true }]);
});

test('a spinning allocator fails instead of freezing the run', async () => {
  const spins = bump((base) => ({
    malloc(size) {
      while (size === 0);
      return base.malloc(size);
    },
  }));
  expect((await check(spins, { ...quick, timeout: 50 })).failures).toMatchObject([
    { kind: 'hang', case: { ops: [{ size: 0 }] } },
  ]);
});

test('many slow calls are no hang', async () => {
  const slow = bump(() => ({ free: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2) }));
  const ops = Array.from({ length: 150 }, (_, i) => ({ op: 'malloc', id: `b${i}`, size: 8 }));
  expect(
    (await replay({ format: 1, heap: { base: 64, size: 4096 }, ops }, { target: slow, timeout: 200 })).ok,
  ).toBe(true);
});

test("a target's text stays text in paths, reports and XML", async () => {
  const corpus = scratchDir();
  const rude = bump(
    () => ({
      free: () => {
        throw new Error(']]></failure>&\u001b[2J\u0000');
      },
    }),
    { name: '../../<a b="c">' },
  );
  const result = await check(rude, { ...quick, corpus });
  expect(readdirSync(corpus)).toEqual([expect.stringMatching(/^a-b-c-[\da-f]{6}$/)]);
  expect(result.report).toContain('\\u001b[2J\\u0000');
  const tags = junitXml([result]).match(/<\/?[\w-]+/g);
  expect(tags.join('')).toBe(
    '<testsuites<testsuite<testcase<failure</failure</testcase</testsuite</testsuites',
  );
});

describe('bad input', () => {
  test.each([
    [{}, /object with a create\(heap\) method/],
    [{ create: () => ({ free() {} }) }, /no malloc\(\) method/],
    [bump(() => ({ free: undefined }), { reclaims: 'reused' }), /has no free/],
    [{ create: () => undefined }, /create\(\) returned undefined/],
    [{ create: async () => null }, /create\(\) is async/],
    [{ create: () => ({ async malloc() {}, free() {} }) }, /malloc\(\) is async/],
    [{ create: () => ({ malloc: () => Promise.resolve(64), free() {} }) }, /returned a promise/],
    [bump(() => ({ mark() {} })), /only one of mark\(\) and release\(\)/],
    [bump(undefined, { alignment: 12 }), /alignment must be a power of two.*not 12/],
    [bump(undefined, { reclaims: 'always' }), /reclaims must be one of/],
    [bump(undefined, { sizes: { min: 9, max: 8 } }), /above the largest/],
    [bump(undefined, { heap: { max: 8 } }), /minSize, maxSize, granularity and zeroed only/],
    ['no-such-allocator', /neither a file nor a reference/],
  ])('target %#', async (target, message) => {
    const rejection = expect(check(target, quick)).rejects;
    await rejection.toThrow(message);
    await rejection.toBeInstanceOf(InputError);
  });

  test('options', async () => {
    await expect(check(firstFit, { runs: 0 })).rejects.toThrow(/runs must be a whole number/);
  });
});

test("a user's own command is checked along with the exported ones", () => {
  const careless = bump((_, bytes, { base }) => ({ defragment: () => bytes.fill(0, base, base + 8) }));
  const defragment = {
    check: () => true,
    run(heap) {
      heap.allocator.defragment();
      heap.verify();
    },
    toString: () => 'defragment()',
  };
  const commands = fc.commands([...allocatorCommands(careless), fc.constant(defragment)], {
    size: 'max',
    maxCommands: 50,
  });
  const property = fc.property(commands, (sequence) => {
    const heap = new CheckedHeap(careless);
    fc.modelRun(() => ({ model: heap, real: heap }), sequence);
    heap.finish();
  });
  const { counterexample, errorInstance } = fc.check(property, { seed: 1 });
  expect(String(counterexample[0])).toMatch(/^malloc\(1\),defragment\(\)/);
  expect(errorInstance.kind).toBe('canary');
});

test('a case saved without a limit on sizes opens again, and keeps the seed that found it', async () => {
  const options = { ...quick, corpus: scratchDir(), maxSize: Number.POSITIVE_INFINITY };
  await check(misaligned, options);
  const { runs, failures } = await check(misaligned, { ...options, seed: 'later' });
  expect([runs, failures[0].case.seed]).toEqual([0, 'test']);
});

test('a failure of a target given by path replays with no options', async () => {
  const folder = scratchDir();
  const file = join(folder, 'odd.mjs');
  writeFileSync(file, 'export default { create: (h) => ({ malloc: () => h.base + 1, free() {} }) };');
  const { failures } = await check(file, { ...quick, bail: true, corpus: join(folder, 'corpus') });
  expect((await replay(failures[0])).failures[0].kind).toBe('misaligned');
});

test.each([{ shard: '1/2' }, { shard: { index: 1 } }, { corpus: true }, { cflags: ['-O2'] }])(
  'the options %j are refused',
  async (options) => {
    await expect(check(bump(), { ...quick, ...options })).rejects.toThrow(
      `The option ${Object.keys(options)[0]} must be`,
    );
  },
);
