import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, test } from 'vitest';
import { check } from '../../src/index.js';
import { cli, cliPath, describeWith, folderWith } from '../support.js';
import { I32, i32, moduleOf } from './modules.js';

const bump = (head: string) => `${head}
export default { reclaims: 'never', create({ base, size }) {
  let top: number = base;
  return { free() {}, malloc(bytes) {
    const taken = STEP * Math.ceil(Math.max(bytes, 1) / STEP);
    return top + taken > base + size ? null : (top += taken) - taken;
  } };
} };`;
/** Hands out 64 bytes at a time, and keeps its count at address 0. */
const MALLOC = [
  ...[
    0x20,
    0,
    ...i32(64),
    0x4b,
    ...i32(0),
    0x28,
    2,
    0,
    ...i32(60000),
    0x4b,
    0x72,
    0x04,
    0x40,
    ...i32(0),
    0x0f,
    0x0b,
  ],
  ...[...i32(0), ...i32(0), 0x28, 2, 0, ...i32(64), 0x6a, 0x36, 2, 0, ...i32(0), 0x28, 2, 0],
];
const CORRECT = {
  'bump.ts': bump('const STEP = 16;'),
  'bump.wasm': moduleOf({
    malloc: { params: [I32], results: [I32], code: MALLOC },
    free: { params: [I32], code: [] },
  }),
};
const BRIEFLY = ['--runs', '5', '--seed', '1', '--reclaims', 'never'];

function inShell(script: string, target: string) {
  const cwd = folderWith(CORRECT);
  const env = { ...process.env, NODE_V8_COVERAGE: '', TSX_DISABLE_CACHE: '1' };
  const args = ['-c', script, 'sh', process.execPath, cliPath, 'run', target, ...BRIEFLY];
  return {
    ...spawnSync('sh', args, { cwd, env, encoding: 'utf8' }),
    savedCase: existsSync(join(cwd, 'corpus')),
  };
}

describeWith(['/proc/self/limits', '/dev/full'], 'trouble that is not the target', () => {
  it.each(Object.keys(CORRECT))('%s passes under ulimit -v, or the limit is named', (target) => {
    for (const kib of [8_000_000, 2_000_000]) {
      const { status, stderr, savedCase } = inShell(`ulimit -v ${kib}; exec "$@"`, target);
      expect([status, savedCase]).toEqual([stderr.includes(`ulimit -v ${kib}`) ? 2 : 0, false]);
    }
  });

  it('exits with 2 when standard output is full', () => {
    const { status, stderr } = inShell('exec "$@" >/dev/full', 'first-fit');
    expect(stderr).toMatch(/^error: Cannot write to standard output \(ENOSPC.*\n$/);
    expect(status).toBe(2);
  });
});

test('a NUL in a path is bad input', async () => {
  await expect(check('a\0.ts', { runs: 1 })).rejects.toThrow('holds a NUL character');
});

test.each([
  ['a reference', { 'tsconfig.json': '{ "files": [], "references": [{ "path": "./app.json" }] }' }, {}],
  ['TSX_TSCONFIG_PATH', {}, { TSX_TSCONFIG_PATH: 'app.json' }],
])('paths are found through %s', (_, files, env) => {
  for (const type of ['module', 'commonjs']) {
    const cwd = folderWith({
      ...files,
      'package.json': JSON.stringify({ type }),
      'app.json': '{ "include": ["src"], "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
      'src/step.ts': 'export const STEP = 16;',
      'src/bump.ts': bump("import { STEP } from '@/step';"),
    });
    expect(cli(['run', 'src/bump.ts', ...BRIEFLY], { cwd, env })).toMatchObject({ status: 0, stderr: '' });
  }
});

const wide = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');
const C = 'void *af_malloc(unsigned long n) { return 0; }\nvoid af_free(void *p) {}\n';

describeWith(['cc'], 'a source saved as UTF-16 is named', () => {
  it.each([
    ['a.ts', 'a.ts', { 'a.ts': wide(CORRECT['bump.ts']) }],
    [
      'a.ts',
      'b.ts',
      { 'a.ts': bump("import { STEP } from './b';"), 'b.ts': wide('export const STEP = 16;') },
    ],
    ['a.c', 'a.c', { 'a.c': wide(C) }],
    ['a.c', 'my b.h', { 'a.c': `#include "my b.h"\n${C}`, 'my b.h': wide('int b;') }],
    ['.', 'a.c', { 'a.c': wide(C) }],
  ])('running %s, in %s', (target, culprit, files) => {
    const { status, stderr } = cli(['run', target, ...BRIEFLY], { cwd: folderWith(files) });
    expect(stderr).toContain(`${culprit} is saved as UTF-16LE`);
    expect(status).toBe(2);
  });
});
