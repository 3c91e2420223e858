import { join } from 'node:path';
import { expect, test } from 'vitest';
import { references } from '../../src/allocators/index.js';
import { check, nativeTarget, replay } from '../../src/index.js';
import { slipsInSymbols, slipsInTarget } from '../../src/targets/slips.js';
import { bump } from '../model/support.js';
import { describeWith, folderWith } from '../support.js';

const quick = { seed: '1', runs: 5, corpus: false };
const warningsIn = ({ report }) =>
  [...report.matchAll(/Warning: .* (\S+) is ignored\. If you meant (.+), write that\./g)].map(
    ([, given, meant]) => `${given} > ${meant}`,
  );

test('misspelt keys, methods and options are named with their right spelling, and refuse nothing', async () => {
  const target = {
    ...bump(() => ({ aligned_alloc: () => 1 })),
    align: 64,
    detect: ['double-free'],
    maxSize: 100,
    guarenteedFit: (size) => size,
  };
  const result = await check(target, { ...quick, alignment: 64, keepgoing: true });
  expect(result.ok).toBe(true);
  expect(warningsIn(result)).toEqual([
    'alignment > align',
    'keepgoing > keepGoing',
    'align > alignment',
    'detect > detects',
    'maxSize > sizes.max',
    'guarenteedFit > guaranteedFit',
    'aligned_alloc > alignedAlloc',
  ]);
});

test("a program's own keys and helpers draw no warning", async () => {
  const helpers = { alloc() {}, mask() {}, state() {}, _check() {}, deallocate() {}, reallocs: 0 };
  const target = { ...bump(() => helpers), author: 'me', alignment: 8, align: (n) => n };
  expect((await check(target, { ...quick, ticket: 7 })).report).not.toContain('Warning');
  for (const { target: reference } of references)
    expect((await check(reference, quick)).report).not.toContain('Warning');
});

test('a misspelt option in a case is named', async () => {
  const saved = { format: 1, options: { alignment: 64 }, heap: { base: 4096, size: 65536 }, ops: [] };
  expect(warningsIn(await replay(saved, { target: bump() }))).toEqual(['alignment > align']);
});

test('flags are only a slip where there is a compiler', () => {
  expect(slipsInTarget({ flags: 1 }, 'js')).toEqual([]);
  expect(slipsInTarget({ flags: 1 }, 'native')).toHaveLength(1);
});

test('a symbol that was taken up under another spelling is no slip', () => {
  expect(slipsInSymbols(['af_malloc', 'af_memalign', 'helper'], ['af_malloc', 'af_memalign'])).toEqual([]);
});

describeWith(['cc'], 'a C target', () => {
  test('is told of its misspelt keys and unknown af_ functions', { timeout: 120_000 }, async () => {
    const folder = folderWith({
      'a.c': `#include <stdlib.h>
        void *af_malloc(size_t n) { return malloc(n); }
        void af_free(void *p) { free(p); }
        void *af_alligned_alloc(size_t a, size_t n) { return 0; }
        void af_teardown(void) {}`,
    });
    const result = await check(nativeTarget({ sources: join(folder, 'a.c'), flags: '-DX' }), quick);
    expect(warningsIn(result)).toEqual(['af_alligned_alloc > af_aligned_alloc', 'flags > cflags']);
    expect(result.report).toContain('allocfuzz never calls af_teardown.');
  });
});
