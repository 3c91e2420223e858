import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { functionSymbols, prepareLibrary } from '../../src/targets/native/elf.js';
import { objectSymbols } from '../../src/targets/native/objects.js';
import { HEAP, load } from '../native/support.js';
import { describeWith, folderWith } from '../support.js';
import { mutated, readOrRefused } from './support.js';

/** Serves nothing over 100 bytes, which tells it from the C library's malloc. */
const allocator = (prefix: string) => `
  static _Alignas(16) char pool[4096];
  static unsigned long used;
  void *${prefix}malloc(unsigned long n) { return n > 100 || used > 3000 ? 0 : pool + (used += 112); }
  void ${prefix}free(void *p) {}
`;
const VERSIONED = {
  'a.c': `${allocator('my_')}
    void *old_malloc(unsigned long n) { return 0; }
    __asm__(".symver old_malloc,malloc@V1; .symver my_malloc,malloc@V2; .symver my_free,free@V1");`,
  'a.map': 'V1 { global: malloc; free; local: *; }; V2 { global: malloc; } V1;',
};
const SHARED = ['-shared', '-fPIC', '-Wl,-z,noseparate-code,-z,norelro'];

function compile(files, output: string, ...flags: string[]) {
  const cwd = folderWith(files);
  execFileSync('cc', ['a.c', '-o', output, ...flags], { cwd });
  return join(cwd, output);
}

async function expectOwnMalloc(loading) {
  const { allocator } = (await loading).open(HEAP);
  expect(allocator.malloc(100)).toBeTruthy();
  expect(allocator.malloc(101)).toBeFalsy();
}

describeWith(['cc', 'ar'], 'native files', () => {
  it('calls the latest version of a function that has no default one', () =>
    expectOwnMalloc(load(compile(VERSIONED, 'a.so', ...SHARED, '-Wl,--version-script=a.map'))));

  it('builds sources whose flags hide their functions', () =>
    expectOwnMalloc(
      load(join(folderWith({ 'a.c': allocator('af_') }), 'a.c'), { cflags: '-fvisibility=hidden' }),
    ));

  it('says that a library hides its malloc', async () => {
    const library = compile({ 'a.c': allocator('af_') }, 'a.so', ...SHARED, '-fvisibility=hidden');
    await expect(load(library)).rejects.toThrow(
      /defines af_malloc, but does not export it.*-fvisibility=hidden/,
    );
  });

  it('reads or refuses a damaged library', async () => {
    const file = compile(VERSIONED, 'a.so', ...SHARED, '-Wl,--version-script=a.map');
    const read = (bytes) => {
      writeFileSync(file, bytes);
      functionSymbols(file);
      prepareLibrary(bytes, file);
    };
    const counts = await readOrRefused(mutated(fc.constant(readFileSync(file))), read, 600);
    expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(20);
  });

  it('reads or refuses a damaged object or archive', async () => {
    const file = compile({ 'a.c': allocator('af_') }, 'a.o', '-c');
    execFileSync('ar', ['rcsD', `${file}.a`, file]);
    const valid = fc.constantFrom(readFileSync(file), readFileSync(`${file}.a`));
    const read = (bytes) => {
      writeFileSync(file, bytes);
      objectSymbols(file);
    };
    const counts = await readOrRefused(mutated(valid), read, 600);
    expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(20);
  });
});
