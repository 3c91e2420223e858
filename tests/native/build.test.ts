import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { InputError } from '../../src/input-error.js';
import { build } from '../../src/targets/native/build.js';
import { findEntries } from '../../src/targets/native/entries.js';
import { splitWords } from '../../src/targets/native/words.js';
import { describeWith, scratchDir } from '../support.js';
import { fixture, HEAP, load } from './support.js';

afterEach(() => vi.unstubAllEnvs());

function write(folder: string, name: string, text: string | Buffer) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

async function complaint(loading: Promise<unknown>) {
  const error = await loading.then(undefined, (thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  return error.message;
}

describeWith(['cc'], 'building a native target', () => {
  it('compiles again only when a source, a header or a flag changes', async () => {
    const folder = join(scratchDir(), 'a $b #c');
    mkdirSync(folder);
    const compiler = write(folder, 'counting-cc', '#!/bin/sh\necho "$@" >> calls\nexec cc "$@"\n');
    chmodSync(compiler, 0o755);
    vi.stubEnv('CC', `'${compiler}'`);
    vi.stubEnv('ALLOCFUZZ_CACHE', join(folder, 'cache'));
    write(folder, 'size.h', '#define SIZE 1\n');
    const sources = [
      write(folder, 'a.c', '#include "size.h"\nvoid *af_malloc(long n) { return (void *)SIZE; }\n'),
    ];
    const compilationsAfter = async (flags = []) => {
      await build({ sources, directory: folder, flags, sanitize: false, instrument: 'none' });
      return readFileSync(join(folder, 'calls'), 'utf8').match(/ -c /g).length;
    };
    expect([await compilationsAfter(), await compilationsAfter()]).toEqual([1, 1]);
    write(folder, 'size.h', '#define SIZE 2\n');
    expect(await compilationsAfter()).toBe(2);
    write(folder, 'a.c', '#include "size.h"\nvoid *af_malloc(long n) { return (void *)-SIZE; }\n');
    expect([await compilationsAfter(), await compilationsAfter(['-DX']), await compilationsAfter()]).toEqual([
      3, 4, 4,
    ]);
  });

  it('compiles again when a new header hides the one that it used', async () => {
    const [folder, near, far] = [scratchDir(), scratchDir(), scratchDir()];
    write(far, 'size.h', '#define SIZE 1\n');
    const sources = [
      write(folder, 'a.c', '#include <size.h>\nvoid *af_malloc(long n) { return (void *)SIZE; }\n'),
    ];
    const flags = [`-isystem${near}`, '-idirafter', far];
    const code = async () =>
      (await build({ sources, directory: folder, flags, sanitize: false, instrument: 'none' })).code;
    expect(await code()).toContain('SIZE 1');
    write(near, 'size.h', '#define SIZE 2\n');
    expect(await code()).toContain('SIZE 2');
  });

  it.each([
    ['void *af_malloc(unsigned long n) { return oops; }', /a\.c does not compile[\s\S]*oops/],
    [
      '#define X(f) x##f\nvoid *X(malloc)(unsigned long n) { return 0; } void X(free)(void *p) {}',
      /try --prefix x\./,
    ],
    ['int unrelated;', /does not define af_malloc.*init --lang c/],
    [
      'void *inner(void); void *af_malloc(unsigned long n) { return inner(); } void af_free(void *p) {}',
      /uses inner,/,
    ],
  ])('says what to do about %s', async (code, advice) => {
    expect(await complaint(load(write(scratchDir(), 'a.c', code)))).toMatch(advice);
  });

  it('says what to do about a missing compiler, file or library', async () => {
    expect(await complaint(load('absent.c'))).toMatch(/absent\.c does not exist/);
    expect(await complaint(load(['faults.c', 'panics.rs']))).toMatch(/not faults\.c, panics\.rs/);
    expect(await complaint(load(write(scratchDir(), 'a.so', 'text')))).toMatch(/not a whole shared library/);
    vi.stubEnv('CC', 'no-such-cc -O2');
    expect(await complaint(load('faults.c'))).toMatch(/CC names the compiler "no-such-cc"/);
  });

  it('takes a prebuilt library, but not memory from another one behind it', async () => {
    const cwd = scratchDir();
    const cc = (...args) => execFileSync('cc', ['-shared', '-fPIC', ...args], { cwd });
    cc(fixture('array.c'), '-Dmy_init=unused', '-DPOOL=64', '-o', 'libinner.so');
    const inner = 'void unused(void), *my_malloc(unsigned long);';
    const glue =
      'void *af_malloc(unsigned long n) { unused(); return my_malloc(n); } void af_free(void *p) {}';
    cc(write(cwd, 'glue.c', inner + glue), '-L.', '-linner', '-Wl,-rpath,$ORIGIN', '-o', 'outer.so');
    expect(await complaint(load(join(cwd, 'outer.so')))).toMatch(/another shared library/);

    cc(fixture('mapped.c'), '-o', 'mapped.so');
    const { allocator, memory } = (await load(join(cwd, 'mapped.so'))).open(HEAP);
    expect(memory.holds(allocator.alignedAlloc(16, 100), 100)).toBe(true);
  });
});

describe('findEntries', () => {
  const names = (symbols, code = '', prefix = undefined) =>
    Object.values(findEntries(new Set(symbols), code, prefix).functions).map(({ symbol }) => symbol);

  it('prefers af_, then mm_, and takes no chance names without a prefix', () => {
    expect(names(['malloc', 'free', 'af_malloc', 'af_free', 'af_free_sized'])).toEqual([
      'af_malloc',
      'af_free_sized',
    ]);
    expect(names(['malloc', 'free', 'mm_malloc', 'mm_free'])).toEqual(['mm_malloc', 'mm_free']);
    expect(names(['malloc', 'free', 'free_sized', 'init', 'reset', 'check'])).toEqual(['malloc', 'free']);
  });

  it('refuses functions that take the allocator as a parameter', () => {
    const code = 'void *x_malloc(x_t *x, size_t size);';
    expect(() => names(['x_malloc', 'x_free'], code, 'x_')).toThrow(/other parameters than af_malloc/);
  });

  it.each([
    ['int', [0, 1], [0xffffffff]],
    ['bool', [1, 0xff01], [0, 0xff00]],
  ])('reads the result of an mm_init that returns %s', (type, good, bad) => {
    const symbols = new Set(['mm_init', 'mm_malloc', 'mm_free']);
    const { initSucceeded } = findEntries(symbols, `f() { return mm_init(); }\n${type}\nmm_init(void) {}`);
    expect([...good, ...bad].filter(initSucceeded)).toEqual(good);
  });
});

describe('splitWords', () => {
  it('follows quotes and backslashes, and expands nothing', () => {
    const text = String.raw` -I"my dir"/x  -DA='"b c"' d\ e "" "\"\n" $(f);* `;
    expect(splitWords(text)).toEqual(['-Imy dir/x', '-DA="b c"', 'd e', '', '"\\n', '$(f);*']);
    expect(() => splitWords('-D"a')).toThrow(InputError);
  });
});
