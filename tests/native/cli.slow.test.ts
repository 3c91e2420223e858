import { expect, it } from 'vitest';
import { cli, describeWith } from '../support.js';
import { fixture, placeOf, SYSTEM_LIBRARIES } from './support.js';

// These two restart the worker with an environment of their own, so only the command line can test them.

function run(...args: string[]) {
  const { stdout, stderr } = cli(['run', ...args, '--seed', '1', '--workers', '1', '--json']);
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout).results[0];
}

const JEMALLOC = `${SYSTEM_LIBRARIES}/libjemalloc.so.2`;

describeWith(['cc', JEMALLOC], 'jemalloc', () => {
  it('passes without glue', () => {
    const { failures, ops } = run(JEMALLOC, '--runs', '15');
    expect(failures).toEqual([]);
    expect(ops).toBeGreaterThan(100);
  });
});

describeWith(['cc', 'addr2line'], '--sanitize', () => {
  it('reports and shrinks what either sanitizer sees', () => {
    const { failures } = run(fixture('undefined.c'), '--sanitize', '--keep-going', '--runs', '30');
    const shrunk = failures.map(({ kind, message, case: { ops } }) => [kind, ops.length, message]);
    const expected = [
      ['overrun', 'AddressSanitizer: global-buffer-overflow (write of size 33)'],
      ['overflow', 'signed integer overflow in a multiplication'],
    ];
    for (const [label, text] of expected) {
      expect(shrunk).toContainEqual([
        'crash',
        1,
        expect.stringContaining(`${text} at ${placeOf('undefined.c', label)}`),
      ]);
    }
  });
});
