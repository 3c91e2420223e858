import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { galleryPath } from '../../properties/gallery.js';
import { packagePath } from '../../src/package-path.js';
import { cli, describeWith, scratchDir } from '../support.js';

const FLAGS = ['--threads', '4', '--reclaims', 'reused', '--seed', '1'];

function project() {
  const cwd = scratchDir();
  cpSync(galleryPath('faults/threads/bases'), cwd, { recursive: true });
  const run = (...args) => cli(args, { cwd });
  const failureOf = (...args) =>
    JSON.parse(run('run', ...args, ...FLAGS, '--json').stdout).results[0].failures[0];
  const edit = (file, from, to) =>
    writeFileSync(join(cwd, file), readFileSync(join(cwd, file), 'utf8').replace(from, to));
  return { cwd, run, failureOf, edit };
}

describeWith(['cc'], 'a run with threads', () => {
  it('saves a race that replays, and does not take a shifted schedule for a cure', () => {
    const { run, failureOf, edit } = project();
    const target = ['one-lock.c', '--cflags=-DUNLOCKS_BEFORE_CARVING'];
    const { caseFile, message } = failureOf(...target, '--runs', '2000');
    const replayed = run('replay', caseFile);
    expect([replayed.status, replayed.stdout.includes(message)]).toEqual([1, true]);
    expect(replayed.stdout).not.toContain('no longer fits');
    expect(run('export', caseFile, '--as', 'c').stderr).toContain('needs 1 preemption');

    edit(
      'one-lock.c',
      '  lock();',
      '  static volatile int calls;\n  for (int i = 0; i < 9; i++) calls++;\n  lock();',
    );
    const shifted = run('replay', caseFile);
    expect([shifted.status, shifted.stdout.includes('The schedule no longer fits')]).toEqual([0, true]);
    // The one case of this search has no threads.
    expect(failureOf(...target, '--runs', '1').kind).toBe('overlap');

    edit('one-lock.c', /unlock\(\);\n( {2}if .*\n)/, '$1unlock();\n');
    expect(failureOf(...target, '--runs', '1')).toBeUndefined();
    const alone = run('run', ...target, '--reclaims', 'reused', '--runs', '1').stdout;
    expect(alone).toMatch(/saved cases ran without some threads/);
    expect(alone).toContain('pass --threads 4');
  });

  it('takes no race for an unmet default', () => {
    const args = ['run', packagePath('examples/malloc-lab/mm.c'), '--threads', '2', '--seed', '343a56bd'];
    const [{ failures, alsoFound }] = JSON.parse(cli([...args, '--runs', '300', '--json']).stdout).results;
    expect([failures.length, failures[0].unless, alsoFound]).toEqual([1, undefined, []]);
  });

  it('finds a loss at exit in a prebuilt library, and exports it as C', () => {
    const { cwd, run, failureOf } = project();
    const build = (...flags) =>
      execFileSync('cc', ['-shared', '-fPIC', '-pthread', ...flags, 'thread-caches.c', '-o', 'caches.so'], {
        cwd,
      });
    build('-DKEEPS_CACHE_AT_EXIT');
    const failure = failureOf('caches.so', '--runs', '500');
    expect(failure.kind).toBe('leak');
    expect(failure.case.ops.map(({ op }) => op)).toContain('endThread');

    expect(run('export', failure.caseFile, '--as', 'c', '-o', 'repro.c').status).toBe(0);
    const reproduce = () =>
      spawnSync('sh', ['-c', 'cc -Wall -Werror -pthread repro.c ./caches.so -o repro && ./repro'], {
        cwd,
        encoding: 'utf8',
      });
    expect(reproduce().stderr).toMatch(/^leak: /);
    build();
    expect(reproduce().stdout).toMatch(/^ok: /);
    const mended = run('run', 'caches.so', ...FLAGS, '--runs', '100');
    expect([mended.status, mended.stdout.includes('no call is preempted')]).toEqual([0, true]);
  });
});
