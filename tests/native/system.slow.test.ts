import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli, describeWith, scratchDir } from '../support.js';
import { fixture } from './support.js';

// These need a process of their own: for a sanitizer, or for addresses of which a process has only one.

const run = (args: string[], env = {}) =>
  cli(['run', ...args, '--seed', '1', '--workers', '1', '--runs', '60', '--json'], { env });

function expectPass(args: string[], env = {}) {
  const { stdout, stderr } = run(args, env);
  expect(stdout, stderr).not.toBe('');
  const [{ failures, ops }] = JSON.parse(stdout).results;
  expect(failures).toEqual([]);
  expect(ops).toBeGreaterThan(100);
}

for (const [CC, CXX] of [
  ['gcc', 'g++'],
  ['clang', 'clang++'],
]) {
  describeWith([CC, CXX], `built by ${CC}`, () => {
    it.each([
      ['throwing.cpp'],
      ['throwing.cpp', '--sanitize'],
      // libstdc++'s pool crashes when its list of chunks cannot grow.
      ['resources.cpp', '--sanitize', '--ample-memory', '--cflags=-DRESOURCE=unsynchronized_pool_resource'],
      ['reserving.c', '--sanitize'],
    ])('%s passes %s', (name, ...flags) => expectPass([fixture(name), ...flags], { CC, CXX }));
  });
}

describeWith(['cc'], 'a target that chooses its addresses', () => {
  const placed = (flag, address) => [fixture('placed.c'), `--cflags=-DHOW=${flag} -DAT=${address}`];

  it.runIf(process.arch === 'x64')('gets low ones from MAP_32BIT', () => expectPass(placed('MAP_32BIT', 0)));

  it("gets a low one from MAP_FIXED, wherever node's heap lies", () =>
    expectPass(placed('MAP_FIXED', '0x20000000')));

  it("never gets the host's memory", () => {
    const { status, stderr } = run(placed('MAP_FIXED', '((uintptr_t)&environ&-4096)'));
    expect(stderr).toMatch(/MAP_FIXED at 0x\w+, over memory of the process that tests it/);
    expect(status).toBe(2);
  });
});

describeWith(['cc'], "the malloc lab's heap", () => {
  it('has pointers that fit 32 bits', () =>
    expectPass([fixture('old_lab.c'), '--min-size', '64', '--max-size', '64', '--reclaims', 'never']));
});

describeWith(['cc'], 'a library that is linked to be preloaded only', () => {
  it('loads all the same', () => {
    const library = join(scratchDir(), 'libmapped.so');
    execFileSync('cc', ['-shared', '-fPIC', '-Wl,-z,nodlopen', fixture('mapped.c'), '-o', library]);
    expectPass([library, '--max-size', '1000000']);
  });
});
