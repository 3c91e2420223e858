import { spawnSync } from 'node:child_process';
import { join, posix, win32 } from 'node:path';
import { describe, expect, test } from 'vitest';
import { posixWord, windowsWord } from '../../src/shell-word.js';
import { invocationFor } from '../../src/targets/portable/build/flags.js';
import { innerPath, visibleFiles, withOuterPaths } from '../../src/targets/portable/build/visible-files.js';
import { adviceOnBits, storesPointersInWords } from '../../src/targets/portable/looks-32-bit.js';
import { folderWith } from '../support.js';

describe("the compiler's file system", () => {
  test('has the paths of any system', () => {
    expect(innerPath('/home/a b/mm.c', posix)).toBe('/host/home/a b/mm.c');
    expect(innerPath('C:\\Users\\a b\\mm.c', win32)).toBe('/host/C:/Users/a b/mm.c');
    expect(withOuterPaths('/host/C:/a/mm.c:3: see /host/b/host/c.h')).toBe('C:/a/mm.c:3: see /b/host/c.h');
  });

  test('gets every header that may be included, and no other', () => {
    const root = folderWith({
      'src/a.c':
        '#include <stdio.h>\n#include "..\\up.h"\n#define NAME "named.h"\n#include NAME\n#include FLAG',
      'up.h': '#include <deep/b.h>',
      'include/deep/b.h': '#include "../../up.h"',
      'src/named.h': '',
      'include/flag.h': '',
      'src/unused.h': '',
    });
    const files = visibleFiles([join(root, 'src/a.c')], [join(root, 'include')], '-DFLAG="flag.h"');
    const expected = ['src/a.c', 'up.h', 'include/deep/b.h', 'src/named.h', 'include/flag.h'];
    expect([...files.keys()].sort()).toEqual(expected.map((name) => join(root, name)).sort());
    expect(String(files.get(join(root, 'src/a.c'))).split('\n')[1]).toBe(`#include "/host${root}/up.h"`);
  });

  test('is what the paths in flags are put into', () => {
    const flags = ['-Iinc', '-isystem', '../sys', '-m32', '-lm', '-DX=1', '-std=c++17', 'more.c'];
    const { args, folders } = invocationFor('/p/q/a.c', flags, '/p/q');
    expect(args.join(' ')).toContain('-I /host/p/q/inc -isystem /host/p/sys -DX=1 -isystem');
    expect(folders.slice(0, 2)).toEqual(['/p/q/inc', '/p/sys']);
  });
});

describe('code that looks 32-bit', () => {
  const WORDS =
    '#define WSIZE 4\n#define GET(p) (*(unsigned int *)(p))\n#define HDRP(bp) ((char *)(bp) - WSIZE)\n';

  test.each([
    [true, '#define WORD(p, i) (*(size_t *)((char *)(p) + 4 * (i)))'],
    [true, '#define WSIZE 4\n#define GET(p) (*(size_t *)(p))'],
    [true, `${WORDS}#define SUCC(bp) (*(char **)((bp) + WSIZE))`],
    [true, `${WORDS}#define SUCC_AT(bp) ((char *)(bp) + WSIZE)\n#define LINK(p) (*(void **)(p))`],
    [true, `${WORDS}void link(char *p, char *next) { GET(p) = (unsigned int)next; }`],
    [false, WORDS],
    [false, `${WORDS}#define SUCC(bp) (*(char **)((bp) + 2 * WSIZE))`],
    [false, '#define WSIZE 8\n#define GET(p) (*(size_t *)(p))\n#define SUCC(bp) (*(char **)((bp) + WSIZE))'],
    [false, 'int size(Block *next) { return (int)next->size; } // *(void **)(p + 4)'],
  ])('is %s of %j', (expected, code) => {
    expect(storesPointersInWords(code)).toBe(expected);
  });

  test('is known by its Makefile too, unless the width was chosen', () => {
    const advice = (makefile, bits?) => {
      const directory = folderWith({ 'mm.c': '', Makefile: makefile });
      const build = { compiled: 'native' as const, sources: [join(directory, 'mm.c')], directory, bits };
      return adviceOnBits({ build, declarations: { sizeBits: 64 } });
    };
    expect(advice('CFLAGS = -O2 -m32')).toEqual([expect.stringContaining('--bits 32')]);
    expect(advice('# CFLAGS = -O2 -m32')).toEqual([]);
    expect(advice('CFLAGS = -O2 -m32', 64)).toEqual([]);
  });
});

describe('a word of a command', () => {
  test('comes through a POSIX shell as it is', () => {
    const word = `a b'c"$(d)\\`;
    expect(String(spawnSync('sh', ['-c', `printf %s ${posixWord(word)}`]).stdout)).toBe(word);
  });

  test.each([
    ['corpus\\mm\\crash-1.json', 'corpus\\mm\\crash-1.json'],
    ['--bits', '--bits'],
    ["C:\\Ann's lab\\mm.c", `"C:\\Ann's lab\\mm.c"`],
    ['a b\\', '"a b\\\\"'],
    ['--cflags=-DX', '"--cflags=-DX"'],
    ['a&b,c', '"a&b,c"'],
    ['@yowasp/clang', '"@yowasp/clang"'],
    ["$it's", "'$it''s'"],
  ])('on Windows, %s is %s', (word, quoted) => {
    expect(windowsWord(word)).toBe(quoted);
  });
});
