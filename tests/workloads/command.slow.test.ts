import { expect, test } from 'vitest';
import { cli, folderWith } from '../support.js';

const bump = (body = '') => `export default { reclaims: 'never', create({ base }) {
  let top = base;
  return { malloc(size) { ${body}; return (top += 256) - 256; }, free() {} };
} };`;

const TRACE = '100\n2\n4\n1\na 0 40\na 1 200\nf 0\nf 1\n';

test('--json prints only JSON, for a noisy target on a trace', () => {
  const cwd = folderWith({ 'noisy.mjs': bump("console.log('hello')"), 'app.rep': TRACE });
  const args = ['noisy.mjs', 'app.rep', '--no-references', '--workload', 'none', '--time', '1ms', '--json'];
  const { status, stdout } = cli(['bench', ...args], { cwd });
  expect(JSON.parse(stdout)).toMatchObject({
    ok: true,
    results: [
      { target: 'noisy', workloads: [{ workload: 'app.rep', status: 'ok', calls: 4, footprintBytes: 4096 }] },
    ],
  });
  expect(status).toBe(0);
});

test('a target that dies or never returns is reported, and the others are still measured', () => {
  const cwd = folderWith({
    'dies.mjs': bump("process.kill(process.pid, 'SIGKILL')"),
    'spins.mjs': bump('for (;;);'),
    'app.rep': TRACE,
  });
  const args = [
    '--no-references',
    '--workload',
    'none',
    '--trace',
    'app.rep',
    '--time',
    '1ms',
    '--timeout',
    '1s',
  ];
  const { status, stdout } = cli(['bench', 'dies.mjs', 'spins.mjs', 'pool', ...args], { cwd });
  expect(stdout).toMatch(/dies +crash: .*SIGKILL/);
  expect(stdout).toMatch(/spins +hang: /);
  expect(stdout).toMatch(/pool +[\d.]+[kM]? +[\d.]+ [num]s +5\.9% +[\d.]+%/);
  expect(status).toBe(1);
});

test.each([
  [['--workload', 'chum'], 'There is no workload "chum"'],
  [['--workload', 'none'], 'nothing to measure'],
])('bench %j is bad usage', (args, message) => {
  expect(cli(['bench', ...args])).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});
