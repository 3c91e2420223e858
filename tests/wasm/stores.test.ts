import { expect, it } from 'vitest';
import { runCase } from '../../src/model/run-case.js';
import { storeOf } from '../native/damage.js';
import { HEAP, placeOf } from '../native/support.js';
import { describeWith } from '../support.js';
import { build, load, TOOLS } from './build.js';

const at = (label) => placeOf('stores.c', label);
const loadWith = (...flags) => load(build('../native/stores', '-w', '-Wl,--allow-undefined', ...flags));

describeWith([...TOOLS, 'llvm-symbolizer'], 'the store that damaged a byte in a module', () => {
  it.each([
    ['a given heap and imported routines', ['-DHEAP=0']],
    ['an array and bulk instructions', ['-DHEAP=1', '-mbulk-memory', '-Dmemset=__builtin_memset']],
  ])('has its line, with %s', async (_, flags) => {
    const subject = await loadWith('-g', ...flags);
    expect([16, 32, 48, 80].map((size) => storeOf(subject, size))).toEqual([
      `at ${at('footer')} in set_footer, called from ${at('inlined')} in af_free_sized`,
      `at ${at('memmove')} in af_free_sized`,
      `at ${at('after a harmless change')} in af_free_sized`,
      `at ${at('memset')} in wipe, called from ${at('wipe')} in af_free_sized`,
    ]);
  });

  it('is found during create', async () => {
    const subject = await loadWith('-g', '-DHEAP=0');
    const { violation } = runCase(subject, { heap: { ...HEAP, size: 4096 }, ops: [] }, { record: 'calls' });
    expect(violation.message).toContain(`in set_footer, called from ${at('init')} in af_init`);
  });

  it('is found past a busy neighbour, and given up when the byte itself is busy', async () => {
    const subject = await loadWith('-DHEAP=0');
    expect([64, 96].map((size) => storeOf(subject, size))).toEqual(['in af_free_sized', undefined]);
  });

  it('has its function where there are only names', async () => {
    expect(storeOf(await loadWith('-DHEAP=0'), 80)).toBe('in wipe, called from af_free_sized');
  });
});
