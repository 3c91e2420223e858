import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { riskyWords } from '../../src/corpus/foreign-options.js';
import { splitWords } from '../../src/targets/native/words.js';
import { cli, describeWith, folderWith } from '../support.js';

test.each([
  '-DX -D Y=1 -UZ -Iinc -I inc -isystem /opt/x -std=c11 -O2 -g -Wall -Wno-unused -march=native -pthread -lm',
  `'-DHEAP=(1 << 20)' '-DUP(x)=((x + 7) & ~7)' '-DWORD=sizeof(long)' -fno-strict-aliasing -fwrapv`,
  `--cfg 'feature="big"' --edition=2021 -C opt-level=3 -Cpanic=abort --features a,b/c -p heap --lib`,
])('harmless flags are taken: %s', (flags) => {
  expect(riskyWords(splitWords(flags))).toEqual([]);
});

test.each([
  '-wrapper sh,-c,id',
  '-fplugin=./x.so',
  '-fdump-tree-all=out',
  '-fuse-ld=./x',
  '-B.',
  '-specs=x',
  '-o out',
  '-MF out',
  '-Wl,-Map=out',
  '-Wp,-MD,out',
  '-Xclang -plugin',
  '-mllvm -x',
  '-gsplit-dwarf',
  '-include x.h',
  '@more-flags',
  '-I @more-flags',
  'other.c',
  `'-DNULL=(system("id"), 0)'`,
  '--cfg -wrapper',
  '-C linker=./x',
  '-Clink-arg=-wrapper',
  '--emit=asm=out',
  `--config 'build.rustc-wrapper="x"'`,
])('these are held back: %s', (flags) => {
  expect(riskyWords(splitWords(`-O2 ${flags} -DX`))).toEqual(splitWords(flags));
});

test.each(['run', 'replay', 'shrink', 'report', 'export', 'bench', 'init', 'list'])(
  'the help of %s says what it runs',
  (command) => {
    expect(cli([command, '--help']).stdout).toMatch(/\nIt (compiles and )?runs /);
  },
);

describeWith(['cc'], "someone else's case", () => {
  const folderFor = (options) =>
    folderWith({
      'mine.c': `#include <stdlib.h>
        #include "wanted.h"
        void *af_malloc(size_t n) { return malloc(n); }
        void af_free(void *p) { free(p); }`,
      'theirs/inc/wanted.h': '',
      'theirs/case.json': JSON.stringify({
        format: 2,
        options,
        directory: '.',
        heap: { base: 4096, size: 65536 },
        ops: [{ op: 'malloc', id: 'a', size: 8 }],
      }),
    });
  const given = ['theirs/case.json', '--target', 'mine.c'];

  test.each([['replay'], ['shrink'], ['report'], ['export', '--as', 'c']])(
    'runs nothing in %s',
    (...words) => {
      const cwd = folderFor({ cflags: '-Iinc -wrapper touch,ran' });
      const { status, stderr } = cli([...words, ...given], { cwd });
      expect([status, stderr]).toEqual([2, expect.stringContaining('write files: -wrapper touch,ran')]);
      expect([existsSync(join(cwd, 'ran')), existsSync(join(cwd, 'theirs/ran'))]).toEqual([false, false]);
    },
  );

  test('cannot put code in glue', () => {
    const { status, stderr } = cli(['replay', ...given], { cwd: folderFor({ type: 'A; int x = f()' }) });
    expect([status, stderr]).toEqual([2, expect.stringContaining('"type"')]);
  });

  test('keeps its harmless flags, and the others when they are repeated', { timeout: 120_000 }, () => {
    expect(cli(['replay', ...given], { cwd: folderFor({ cflags: '-Iinc' }) }).status).toBe(0);
    const cwd = folderFor({ cflags: '-Iinc -Wl,-O1' });
    const [, advice] = /repeat it with (.*) \(in a program/.exec(cli(['replay', ...given], { cwd }).stderr);
    expect(cli(['replay', ...given, ...splitWords(advice)], { cwd }).status).toBe(0);
  });
});
