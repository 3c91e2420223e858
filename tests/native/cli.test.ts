import { expect, it } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { cli, describeWith } from '../support.js';
import { fixture, placeOf } from './support.js';

function run(args: string[], runs = 40) {
  const { stdout, stderr } = cli(['run', ...args, '--seed', '1', '--runs', String(runs), '--json']);
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout).results[0];
}

function expectClean(args: string[], runs?: number) {
  const result = run(args, runs);
  expect(result.failures).toEqual([]);
  expect(result.ops).toBeGreaterThan(100);
}

const TEMPLATES = 'src/cli/templates';

for (const [tool, ...files] of [
  ['cc', `${TEMPLATES}/c/allocator.c`, `${TEMPLATES}/c/glue.c`],
  ['c++', `${TEMPLATES}/cpp/glue.cpp`],
  ['rustc', `${TEMPLATES}/rust/allocator.rs`],
  ['cc', 'examples/c/sbrk_malloc.c'],
  ['cc', 'examples/c/slots.target.ts'],
  ['cc', 'examples/malloc-lab/mm.c'],
  ['rustc', 'examples/rust/global_alloc.rs'],
]) {
  describeWith([tool], files[0], () => {
    it('passes', () => expectClean(files.map(packagePath)));
  });
}

const LIBRARIES = `/usr/lib/${process.arch === 'x64' ? 'x86_64' : 'aarch64'}-linux-gnu`;

for (const name of ['libjemalloc.so.2', 'libtcmalloc_minimal.so.4']) {
  describeWith(['cc', `${LIBRARIES}/${name}`], name, () => {
    it('passes without glue', () => expectClean([`${LIBRARIES}/${name}`], 15));
  });
}

describeWith(['cc', `${LIBRARIES}/libmimalloc.so.2`], 'libmimalloc.so.2', () => {
  // 2.0.9 does misalign aligned_alloc(256, 256): https://github.com/microsoft/mimalloc/issues/700
  it('shows nothing but its known bug', () => {
    const { failures, ops } = run([`${LIBRARIES}/libmimalloc.so.2`, '--keep-going']);
    expect(
      failures.filter(({ message }) => !/^alignedAlloc.*not a multiple of (256|512|1024)$/.test(message)),
    ).toEqual([]);
    expect(ops).toBeGreaterThan(100);
  });
});

describeWith(['cc', 'addr2line'], '--sanitize', () => {
  it.each([
    ['overrun', [], 'AddressSanitizer: global-buffer-overflow (write of size 33)'],
    ['overflow', ['--cflags=-DOVERFLOW'], 'signed integer overflow'],
  ])('reports and shrinks an %s', (label, flags, text) => {
    const [failure] = run([fixture('undefined.c'), '--sanitize', ...flags], 200).failures;
    expect(failure).toMatchObject({ kind: 'crash', message: expect.stringContaining(text) });
    expect(failure.message).toContain(placeOf('undefined.c', label));
    expect(failure.case.ops).toHaveLength(1);
  });
});
