import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli, describeWith, folderWith } from '../support.js';
import { fixture } from './support.js';

const source = readFileSync(fixture('designs.c'), 'utf8');
const budget = ['--seed', '1', '--runs', '300'];

function project(design, more = {}) {
  const cwd = folderWith({ 'designs.c': `#define ${design}\n${source}`, ...more });
  return { cwd, run: (...args) => cli(['run', 'designs.c', ...args, ...budget], { cwd }) };
}

describeWith(['cc'], 'the first report on a C allocator', () => {
  it('gives a command that passes, for a pool that asserts when full, and its true size', () => {
    const { cwd, run } = project('POOL');
    const { status, stdout, stderr } = run();
    expect(status).toBe(1);
    expect(stderr).toContain('Searching on under --when-full aborts');
    expect(stdout).toContain('the static array slots (512 bytes)');
    expect(stdout).toContain('-> slots+32');
    const command = /This passes: npx allocfuzz (.*)/.exec(stdout)[1].split(' ');
    expect(cli([...command, ...budget], { cwd }).status).toBe(0);
  });

  it('says that memory was withheld', () => {
    const { stdout } = project('UNCHECKED_MAP').run('--bail', '--ample-memory');
    expect(stdout).toContain('allocfuzz had withheld memory');
    expect(stdout).toContain('If you meant this: --max-size');
  });

  it('passes an af_init that ignores base, and says so', () => {
    const { status, stdout } = project('OWN_BUFFER').run('--prefix', 'arena_');
    expect(stdout).toContain('af_init ignores base');
    expect(status).toBe(0);
  });

  it('names every file in its heading, and keeps the name of the first for programs', () => {
    const { run } = project('POOL', { 'other.c': 'int unrelated;' });
    expect(run('other.c', '--bail').stdout).toMatch(/^FAIL designs.c \+ other.c: crash/);
    expect(JSON.parse(run('other.c', '--bail', '--json').stdout).results[0].target).toBe('designs');
  });

  it('gives the line that hands a heap to an allocator that has none', () => {
    const { cwd, run } = project('NO_HEAP');
    writeFileSync(
      join(cwd, 'designs.c'),
      source.replace('arena_malloc', 'malloc').replace('<stdlib.h>', '<stddef.h>'),
    );
    const [, glue] = /never given a heap. Add this to its source: (.*)/.exec(run().stdout);
    writeFileSync(join(cwd, 'designs.c'), glue, { flag: 'a' });
    expect(run().status).toBe(0);
  });
});
