import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { cli, cliPath, scratchDir } from '../support.js';

const target = packagePath('tests/fixtures/targets/misbehaves.mjs');

function fuzz(misdeed, ...flags) {
  const place = { cwd: scratchDir(), env: { MISBEHAVE: misdeed } };
  const { status, stdout } = cli(['run', target, '--seed', '1', '--runs', '60', '--json', ...flags], place);
  return { status, failure: JSON.parse(stdout).results[0].failures[0], place };
}

test('what a target prints stays out of the JSON', () => {
  expect(fuzz('prints')).toMatchObject({ status: 0, failure: undefined });
});

test.each([
  ['exits', /process\.exit\(0\)/],
  ['overflows', /call stack/],
  ['dies', /killed by SIGKILL/],
])('a target that %s is a crash, shrunk and replayable', (misdeed, message) => {
  const { status, failure, place } = fuzz(misdeed, '--min-size', '200');
  expect(status).toBe(1);
  expect(failure).toMatchObject({
    kind: 'crash',
    message: expect.stringMatching(message),
    flaky: false,
    case: { ops: [{ size: 200 }] },
  });
  expect(cli(['replay', failure.caseFile], place).status).toBe(1);
});

test('a target that eats all memory is a crash', () => {
  const saved = packagePath('tests/fixtures/cases/one-request.json');
  const { status, stdout } = cli(['replay', saved], {
    env: { MISBEHAVE: 'eats', ALLOCFUZZ_MEMORY_MB: '200' },
  });
  expect([status, stdout]).toEqual([
    1,
    expect.stringContaining('malloc(200): the process ran out of memory'),
  ]);
});

test.each([
  ['never-creates', /^create\(\)/],
  ['never-loads', /^loading the target/],
])('a target that %s is a hang', (misdeed, message) => {
  expect(fuzz(misdeed, '--timeout', '50ms')).toMatchObject({
    status: 1,
    failure: { kind: 'hang', message: expect.stringMatching(message) },
  });
});

function isRunning(pid) {
  try {
    return (
      process.kill(pid, 0) &&
      !/\) Z /.test(existsSync(`/proc/${pid}`) ? readFileSync(`/proc/${pid}/stat`, 'utf8') : '')
    );
  } catch {
    return false;
  }
}

test.each([
  ['SIGINT', 130],
  ['SIGKILL', null],
])('%s leaves no process behind, even one that spins', async (signal, status) => {
  const cwd = scratchDir();
  const pidFile = join(cwd, 'pid');
  const child = spawn(process.execPath, [cliPath, 'run', target, '--time', '1m', '--timeout', '1m'], {
    cwd,
    env: { ...process.env, PID_FILE: pidFile },
  });
  const patience = { timeout: 60_000 };
  const pid = await vi.waitUntil(
    () => existsSync(pidFile) && Number(readFileSync(pidFile, 'utf8')),
    patience,
  );
  child.kill(signal);
  expect((await once(child, 'exit'))[0]).toBe(status);
  await vi.waitFor(() => expect(isRunning(pid)).toBe(false), patience);
});
