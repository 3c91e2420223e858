import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mineConstants } from '../../src/targets/constants/mine.js';
import { mineModule } from '../../src/targets/js/own-constants.js';
import { project } from './project.js';

describe('mineConstants', () => {
  it.each([
    ['size === 4093', [4093]],
    ['0xFf 0b101 0o17 0755', [255, 5, 15, 493]],
    ["1_000 2'000'000 3e3 1.5e3", [1000, 2_000_000, 3000, 1500]],
    ['7n 8u 9ULL 10usize 11_u32 0x1fu8', [7, 8, 9, 10, 11, 31]],
    ['for i in 3..70 {}', [3, 70]],
    ["fn f<'a>(x: &'a [u8; 96], y: &'a u8)", [96]],
    ['0 0.5 0xffffffffffffffff u32 x86 12 12', [12]],
    ['// 1\r\n/* 2\n3 */ "4 // \\" 5" \'6\' `7\n8` 9 /* 10', [9]],
  ])('reads %j', (text, expected) => {
    expect(mineConstants(text)).toEqual(expected);
  });

  it.each([
    ['1 << 12', 4096],
    ['2 ** 40 - 1', 2 ** 40 - 1],
    ['5 + 3 * 1024', 3077],
    ['size > (1 << 10) + 7', 1031],
    ['f(x, (3 * 50) * y)', 150],
    ['#define KB ((size_t)1 << 10)\n#define LIMIT (37 * KB)', 37_888],
    ['const PAGE: usize = 4096; if size > PAGE - 24 {}', 4072],
    ['const header = 12; const limit = 100 * header;', 1200],
  ])('folds %j', (text, value) => {
    expect(mineConstants(text)).toContain(value);
  });

  it('does not take a variable for a constant', () => {
    expect(mineConstants('let count = 3; count * 100')).toEqual([3, 100]);
  });

  it('keeps the first of a long table, and survives deep nesting', () => {
    const table = Array.from({ length: 5000 }, (_, index) => index + 1);
    expect(mineConstants(table.join(', '))).toEqual(table.slice(0, 256));
    expect(mineConstants(`${'('.repeat(20_000)}77`)).toEqual([77]);
  });
});

describe('mineModule', () => {
  it('follows relative imports in each spelling, through a cycle', () => {
    const root = project({
      'main.ts': `import { UNIT } from './a.js'; import './b'; require("./c"); import './gone.js';
        // import './unused.js';
        const limit = UNIT * 3;`,
      'a.ts': "import './main.js'; export const UNIT = 101;",
      'b/index.mjs': '202',
      'c.cjs': '404',
      'unused.js': '505',
    });
    expect(mineModule(join(root, 'main.ts'))).toEqual([101, 3, 303, 202, 404]);
  });

  it('reads the start of packages, but not allocfuzz', () => {
    const root = project({
      'main.js': "import 'allocfuzz'; import 'node:fs'; import 'modern'; import 'old'; import 'absent';",
      'node_modules/allocfuzz/index.js': '11',
      'node_modules/modern/package.json': '{"exports": {".": {"import": "./lib/pool.js"}}}',
      'node_modules/modern/lib/pool.js': '22',
      'node_modules/old/index.js': `33 ${' '.repeat(100_000)} 44`,
    });
    expect(mineModule(join(root, 'main.js'))).toEqual([22, 33]);
  });
});
