import { chmodSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeAtomically } from '../../src/corpus/write-atomically.js';
import { cli, describeWith, folderWith } from '../support.js';

const MISALIGNED = 'export default { create: (h) => ({ malloc: () => h.base + 1, free() {} }) };';
const TRACE = '0\n1\n1\n1\na 0 8\n';
const QUICK = ['--seed', '1', '--runs', '20', '--json'];

test.each([
  ['shrink t.rep --target t.mjs -o t.mjs', /one of this command's inputs/],
  ['shrink t.rep --target t.mjs -o ./t.rep', /one of this command's inputs/],
  ['run --junit t.mjs pool', /looks like a target/],
  ['replay --target pool --junit t.rep t.rep', /looks like a case or trace/],
  ['run t.mjs/below.ts', /Cannot use .*below\.ts \(ENOTDIR/],
])('%s is refused, and nothing is lost', (command, message) => {
  const cwd = folderWith({ 't.mjs': MISALIGNED, 't.rep': TRACE });
  const { status, stderr } = cli(command.split(' '), { cwd });
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(['t.mjs', 't.rep'].map((name) => readFileSync(join(cwd, name), 'utf8'))).toEqual([
    MISALIGNED,
    TRACE,
  ]);
});

test('results from before a bad target still reach JUnit, and its escapes do not reach the terminal', () => {
  const cwd = folderWith({ 't.mjs': MISALIGNED, 'bad.mjs': 'throw new Error("\\x1b[2J");' });
  const { status, stderr } = cli(['run', 't.mjs', 'bad.mjs', '--junit', 'j.xml', ...QUICK], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining('\\u001b[2J')]);
  expect(readFileSync(join(cwd, 'j.xml'), 'utf8')).toContain('<failure type="overlap"');
});

test('a written file keeps its link and its permissions', () => {
  const cwd = folderWith({ real: 'old' });
  chmodSync(join(cwd, 'real'), 0o600);
  symlinkSync('real', join(cwd, 'link'));
  writeAtomically(join(cwd, 'link'), 'new');
  expect(readFileSync(join(cwd, 'real'), 'utf8')).toBe('new');
  expect(statSync(join(cwd, 'real')).mode & 0o777).toBe(0o600);
});

test("a case replays from another folder with its target's tsconfig.json", () => {
  const cwd = folderWith({
    'app/tsconfig.json': '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    'app/lib/odd.ts': MISALIGNED,
    'app/t.ts': "export { default } from '@lib/odd';",
  });
  expect(cli(['run', 't.ts', ...QUICK], { cwd: join(cwd, 'app') }).status).toBe(1);
  expect(cli(['replay', 'app/corpus'], { cwd }).stdout).toMatch(/^FAIL t: misaligned/);
});

describeWith(['cc'], 'compiler flags', () => {
  test('with relative paths replay from another folder', () => {
    const cwd = folderWith({
      'app/inc/odd.h': '#define ODD 1',
      'app/t.c': `#include <stddef.h>
        #include "odd.h"
        static char *heap;
        int af_init(void *base, size_t size) { heap = base; return 0; }
        void *af_malloc(size_t size) { return heap + ODD; }
        void af_free(void *ptr) {}`,
    });
    expect(cli(['run', 't.c', '--cflags=-Iinc', ...QUICK], { cwd: join(cwd, 'app') }).status).toBe(1);
    expect(cli(['replay', 'app/corpus'], { cwd }).stdout).toMatch(/^FAIL t: misaligned/);
  });
});
