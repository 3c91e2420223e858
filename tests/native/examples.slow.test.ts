import { expect, it } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { Search } from '../../src/search/search.js';
import { cli, describeWith } from '../support.js';
import { load, SYSTEM_LIBRARIES } from './support.js';

function violationsIn(subject, cases: number) {
  const search = new Search(subject, '1', [], 0, { cases, campaignCases: cases, isTimed: false });
  const outcomes = Array.from({ length: cases }, (_, i) => search.play(search.sequence(i), i, {}));
  expect(outcomes.reduce((served, { tally }) => served + tally.served, 0)).toBeGreaterThan(cases);
  return outcomes.flatMap(({ violation }) => violation?.message ?? []);
}

const TEMPLATES = 'src/cli/templates';

for (const [tool, ...files] of [
  ['cc', `${TEMPLATES}/c/allocator.c`, `${TEMPLATES}/c/glue.c`],
  ['c++', `${TEMPLATES}/cpp/glue.cpp`],
  ['rustc', `${TEMPLATES}/rust/allocator.rs`],
  ['cc', 'examples/c/sbrk_malloc.c'],
  ['cc', 'examples/malloc-lab/mm.c'],
  ['rustc', 'examples/rust/global_alloc.rs'],
]) {
  describeWith([tool], files[0], () => {
    it('passes', async () => expect(violationsIn(await load(files.map(packagePath)), 40)).toEqual([]));
  });
}

describeWith(['cc'], 'examples/c/slots.target.ts', () => {
  it('keeps its promises', async () => {
    const { status, stdout } = cli([
      'run',
      packagePath('examples/c/slots.target.ts'),
      '--seed=1',
      '--runs=100',
    ]);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^PASS slots/)]);
  });
});

const TCMALLOC = `${SYSTEM_LIBRARIES}/libtcmalloc_minimal.so.4`;
const MIMALLOC = `${SYSTEM_LIBRARIES}/libmimalloc.so.2`;

describeWith(['cc', TCMALLOC, MIMALLOC], 'production allocators', () => {
  it('tcmalloc passes without glue', async () => expect(violationsIn(await load(TCMALLOC), 12)).toEqual([]));

  // 2.0.9 does misalign aligned_alloc(256, 256): https://github.com/microsoft/mimalloc/issues/700
  it('mimalloc shows nothing but its known bug', async () => {
    const known = /^alignedAlloc.*not a multiple of (256|512|1024)$/;
    expect(violationsIn(await load(MIMALLOC), 30).filter((message) => !known.test(message))).toEqual([]);
  });
});
