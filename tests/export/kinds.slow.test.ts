import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { makeOp as op } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { packagePath } from '../../src/package-path.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { switchable } from '../fixtures/export/switchable.mjs';
import { describeWith, folderWith } from '../support.js';
import { reproducerFor, runOn } from './run-reproducer.js';

const [a, b] = [op('malloc', 0, 24), op('malloc', 1, 24)];
const freeA = op('free', 0);
const forty = op('malloc', 2, 40);
const region = op('addHeapRegion', 0, 4096, 2 ** 16);
const compacted = [a, b, freeA, op('compactHeap')];

/** A mistake, the kind and probe that show it, and the calls that lead there. */
const FAULTS = [
  ['overlap', 'overlap', [a, b]],
  ['ignores-align', 'misaligned', [op('alignedAlloc', 0, 8, 256)]],
  ['grows-twice', 'out-of-bounds', [op('grow', 0, 1024), op('malloc', 0, 5500)]],
  ['scribbles', 'canary', [a, b, op('free', 1)]],
  ['hits-guard', 'canary', [a]],
  ['releases-more', 'stats', [b, op('reset'), a, op('mark', 5), b, op('release', 5)]],
  ['copies-short', 'realloc-content', [a, op('realloc', 0, 50)]],
  ['clears-one', 'calloc-dirty', [op('calloc', 0, 8, 3)]],
  ['forgets-to-merge', 'coalescing capacity', [a]],
  ['leaks', 'leak cycle', [op('malloc', 0, 100)]],
  ['leaks-some', 'leak refill', [op('grow', 0, 16), op('malloc', 0, 100)]],
  ['refuses', 'false-oom', [op('malloc', 0, 500), freeA, forty]],
  ['forgets-hole', 'false-oom', [a, freeA, b]],
  ['stretches-region', 'out-of-bounds', [region, op('malloc', 0, 5000)]],
  ['marks-past-region', 'canary', [region]],
  // The first shrink is declined, so the fresh heap must not make it.
  [
    'loses-region',
    'coalescing capacity',
    [op('grow', 0, 4096), region, op('malloc', 0, 8000), op('shrinkHeap', 0, 4096), op('malloc', 1, 3000)],
  ],
  ['strands', 'out-of-bounds', [op('grow', 0, 1024), op('malloc', 0, 4500), op('shrinkHeap', 0, 1024)]],
  ['moves-short', 'canary', compacted],
  ['moves-askew', 'misaligned', compacted],
  ['moves-nothing', 'out-of-bounds', compacted],
  ['understates', 'usable-size', [a]],
  ['drifts', 'stats figure', [a]],
  ['boasts', 'stats largest-free', [a]],
  ['walks-short', 'walk', [a]],
  ['doubts', 'self-check', [a, freeA]],
  ['crashes', 'crash', [forty]],
  ['hangs', 'hang', [forty]],
  ['trusts', 'undetected-misuse', [a, freeA, op('doubleFree', 0)]],
  ['trusts', 'undetected-misuse', [a, op('interiorFree', 0, 8)]],
  ['trusts', 'undetected-misuse', [op('foreignFree')]],
  ['trusts', 'undetected-misuse', [a, op('overrun', 0)]],
  ['trusts', 'undetected-misuse', [a, op('underrun', 0)]],
  ['trusts', 'undetected-misuse', [a, freeA, op('writeAfterFree', 0, 0)]],
].map(([fault, verdict, ops]) => ({
  fault,
  verdict,
  kind: verdict.split(' ')[0],
  last: ops.at(-1).kind,
  ops,
}));

/** Exports the verdict that the checker really gives. */
async function reproducer(format, { fault, verdict, ops }) {
  const target = switchable(fault === 'hangs' ? undefined : fault);
  const given = { heap: { base: 64, size: 4096 }, ops, names: ['*/ "a" ??/', 'int\n\\\0 %s'] };
  const { violation = { kind: 'hang', message: 'stuck' } } = runCase(subjectOf(target), given);
  expect(`${violation.kind} ${violation.probe?.type ?? ''}`.trim()).toBe(verdict);
  return reproducerFor(format, target, given, violation);
}

/** With no violation it makes every check, and with every operation it has every part that they need. */
function reproducerOfEverything(format) {
  const ops = [
    ...[a, op('calloc', 1, 8, 3), op('mark', 2), op('alignedAlloc', 3, 40, 64), op('realloc', 3, 200)],
    ...[op('release', 2), freeA, op('grow', 0, 1024), region, op('shrinkHeap', 0, 1024)],
    ...[op('compactHeap'), op('realloc', 1, 0), op('reset')],
  ];
  const target = { ...switchable(undefined), freeOrder: 'lifo', reallocZero: 'frees', whenFull: 'aborts' };
  return reproducerFor(format, target, { heap: { base: 64, size: 4096 }, ops });
}

describe('a TypeScript reproducer fails on the broken allocator and passes on the mended one', () => {
  test.each(FAULTS)('$verdict after $last', async (row) => {
    const text = await reproducer('ts', row);
    expect(() => runOn(switchable(row.fault), text)).toThrow(
      row.kind === 'crash' ? 'forty' : `${row.kind}: `,
    );
    expect(runOn(switchable(undefined), text)).toBe('ok: every check passed');
  });

  test('and is well typed', async () => {
    const texts = await Promise.all([
      ...FAULTS.map((row) => reproducer('ts', row)),
      reproducerOfEverything('ts'),
    ]);
    const cwd = folderWith({
      ...Object.fromEntries(texts.map((text, index) => [`${index}.mts`, text])),
      'target.d.mts': `declare const target: import(${JSON.stringify(packagePath('src/contract.js'))}).Target; export default target;`,
    });
    const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
    const files = texts.map((_, index) => `${index}.mts`);
    const tsc = packagePath('node_modules/.bin/tsc');
    const typeRoots = ['--typeRoots', packagePath('node_modules/@types')];
    expect(spawnSync(tsc, [...flags, ...typeRoots, ...files], { cwd, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stdout: '',
    });
  });
});

describeWith(['cc'], 'a C reproducer fails on the broken allocator and passes on the mended one', () => {
  let cwd: string;
  beforeAll(() => {
    cwd = mkdtempSync(join(tmpdir(), 'allocfuzz-test-'));
    execFileSync('cc', ['-c', packagePath('tests/fixtures/export/switchable.c')], { cwd });
  });
  afterAll(() => rmSync(cwd, { recursive: true }));

  test.each(FAULTS)('$verdict after $last', async (row) => {
    const strict = ['-std=c99', '-Wall', '-Wextra', '-pedantic', '-Werror'];
    execFileSync('cc', [...strict, 'switchable.o', '-xc', '-'], { cwd, input: await reproducer('c', row) });
    const run = (env) => spawnSync('./a.out', { cwd, env, encoding: 'utf8' });
    expect(run({ FAULT: row.fault })).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(`^${row.kind}: `),
    });
    expect(run({})).toMatchObject({ status: 0, stdout: 'ok: every check passed\n' });
  });
});

describeWith(['c++'], 'a C reproducer', () => {
  test('is C++ too, as it must be for an allocator that throws', async () => {
    const flags = ['-Wall', '-Wextra', '-Werror', '-fsyntax-only', '-xc++', '-'];
    const input = await reproducerOfEverything('c');
    expect(spawnSync('c++', flags, { input, encoding: 'utf8' })).toMatchObject({ status: 0, stderr: '' });
  });
});
