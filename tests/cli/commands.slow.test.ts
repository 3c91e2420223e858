import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli, scratchDir } from '../support.js';

test('init writes a target that passes, and never overwrites it', () => {
  const cwd = scratchDir();
  expect(cli(['init'], { cwd }).stdout).toContain('npx allocfuzz run allocator.ts');
  expect(cli(['init'], { cwd })).toMatchObject({ status: 2, stderr: expect.stringContaining('is taken') });
  const { status, stdout } = cli(
    ['run', 'allocator.ts', '--runs', '50', '--workers', '2', '--junit', 'out/j.xml'],
    { cwd },
  );
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^PASS allocator: 50 cases/)]);
  expect(stdout).not.toContain('\u001b');
  expect(readFileSync(join(cwd, 'out/j.xml'), 'utf8')).toContain('tests="1" failures="0"');
});

test('a trace shrinks to a case that replays with the printed command', () => {
  const cwd = scratchDir();
  const source =
    'export default { create: (h) => ({ malloc: (n) => (n === 777 ? h.base + 1 : null), free() {} }) };';
  writeFileSync(join(cwd, "it's odd.mjs"), source);
  const calls = Array.from({ length: 2000 }, (_, id) => `a ${id} ${id === 1500 ? 777 : 16}\n`);
  writeFileSync(join(cwd, 'long.rep'), `0\n2000\n2000\n1\n${calls.join('')}`);
  const { status, stdout } = cli(['shrink', 'long.rep', '--target', "it's odd.mjs"], { cwd });
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/misaligned \(1 call\)[\s\S]*a = malloc\(777\)/),
  ]);
  const command = /Replay: npx allocfuzz (.*)/.exec(stdout)[1].split(' ');
  expect(cli(command, { cwd }).status).toBe(1);
});

test('a trace that is mostly refused does not look like a pass', () => {
  const cwd = scratchDir();
  writeFileSync(join(cwd, 'big.rep'), '0\n3\n3\n1\na 0 8\na 1 9000\na 2 9000\n');
  const { stdout } = cli(['replay', 'big.rep', '--target', 'tlsf', '--heap', '8K..8K', '--junit', 'j.xml'], {
    cwd,
  });
  expect(readFileSync(join(cwd, 'j.xml'), 'utf8')).toContain('<skipped message="much of the trace');
  expect(stdout).toMatch(/^PARTIAL[\s\S]*refused {3}2 of 3 requests/);
});

test('list names the references', () => {
  expect(cli(['list']).stdout).toMatch(/^first-fit .*\nbest-fit .*\nsegregated .*\nbuddy /);
});

test.each([
  [['run', 'missing.ts'], undefined, /missing\.ts does not exist/],
  [['run', '--runs', 'many'], undefined, /--runs.*whole number/],
  [['run', 't.ts'], 'export default {', /t\.ts has a syntax error: .*t\.ts:1/],
  [['run', 't.ts'], 'export const target = {};', /no default export/],
  [['run', 't.ts'], "import 'no-such-package';", /imports something that is missing/],
])('%j with %s gets one message and status 2', (args, source, message) => {
  const cwd = scratchDir();
  if (source) writeFileSync(join(cwd, 't.ts'), source);
  const { status, stdout, stderr } = cli([...args, '--json'], { cwd });
  expect({ status, stdout, stderr }).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
  expect(stderr).not.toMatch(/^\s+at /m);
});

test.each([
  ['run', ['pool', '--runs', '1']],
  ['bench', ['pool', '--workload', 'fill-5000', '--time', '1ms']],
])('%s colours a pipe only when forced to, in CI too', (command, args) => {
  const isColoured = (env) => cli([command, ...args], { env }).stdout.includes('\u001b[');
  expect(isColoured({ CI: 'true' })).toBe(false);
  expect(isColoured({ FORCE_COLOR: '1' })).toBe(true);
});
