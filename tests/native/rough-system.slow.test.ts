import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cli, describeWith, folderWith } from '../support.js';
import { fixture } from './support.js';

function run(from: string, how: string, ...flags: string[]) {
  const text = readFileSync(fixture('trusting.c'), 'utf8');
  const cwd = folderWith({ 'mine.c': `#define FROM ${from}\n#define HOW ${how}\n${text}` });
  const budget = ['--seed', '1', '--workers', '1', '--runs', '150', '--bail'];
  const { status, stdout } = cli(['run', 'mine.c', ...budget, ...flags], { cwd });
  const folder = join(cwd, 'corpus/mine');
  const file =
    status === 1
      ? join(
          folder,
          readdirSync(folder).find((name) => name.endsWith('.json')),
        )
      : '';
  return { cwd, status, stdout, file, saved: file && JSON.parse(readFileSync(file, 'utf8')) };
}

/** Exports the case, and gives a function that runs its reproducer on the allocator as it is, or changed. */
function reproducerOf({ cwd, file }) {
  expect(cli(['export', file, '--as', 'c', '--output', 'repro.c'], { cwd })).toMatchObject({ status: 0 });
  const header = /folder:\n([\s\S]*?)\/\/\n/.exec(readFileSync(join(cwd, 'repro.c'), 'utf8'))[1];
  return (how: string) => {
    const script = `sed -i '2s/.*/#define HOW ${how}/' mine.c\n${header.replace(/^\/\/ */gm, '')}`;
    return spawnSync('sh', ['-ec', script], { cwd, encoding: 'utf8' });
  };
}

describeWith(['cc'], 'a system that refuses ordinary requests', () => {
  it.each([
    ['MMAP', 0],
    ['MPROTECT', 1],
    ['MREMAP', 1],
    ['SBRK', 0],
    ['MALLOC', 0],
  ])('shows an unchecked %s, here and in C', (from, after) => {
    const found = run(from, 'TRUSTS');
    expect(found.stdout).toMatch(
      /the system refused this call memory[\s\S]*This is a fault.*\n.*--ample-memory/,
    );
    expect(found.saved).toMatchObject({ format: 2, violation: { kind: 'crash' } });
    expect(found.saved.heap.scatter).toBeUndefined();
    expect(found.saved.ops).toMatchObject([{ op: 'refuseMemory', after, count: 1 }, { op: 'malloc' }]);
    const reproduce = reproducerOf(found);
    expect(reproduce('TRUSTS')).toMatchObject({ stderr: expect.stringContaining('Segmentation fault') });
    expect(reproduce('CHECKS').stdout).toBe('ok: every check passed\n');
    expect(reproduce('STOPS').stdout).toMatch(/^ok: the allocator stopped itself/);
  });

  it('refuses none under --ample-memory', () => {
    const { status, stdout } = run('MPROTECT', 'TRUSTS', '--ample-memory');
    expect([status, stdout.includes('refuseMemory')]).toEqual([0, false]);
  });

  it.each(['CHECKS', 'STOPS', 'GIVES_UP'])('passes an allocator that %s', (how) => {
    const { status, stdout } = run('MPROTECT', how, '--refits');
    expect(stdout).toMatch(/^PASS[\s\S]*\d refuseMemory/);
    expect(status).toBe(0);
  });
});

describeWith(['clang', 'wasm-ld'], 'a 32-bit build', () => {
  it.each([
    ['MPROTECT', 'the system refused this call memory'],
    ['ALIGNED_CHUNK', 'The placement of mappings matters'],
    ['LAZY_FREE', 'kept their contents after MADV_FREE'],
  ])('meets the same system: %s', (from, words) => {
    expect(run(from, 'TRUSTS', '--bits', '32').stdout).toContain(words);
    expect(run(from, 'CHECKS', '--bits', '32').status).toBe(0);
  });
});

describeWith(['cc'], 'a system that keeps only its promises', () => {
  it.each([
    ['ALIGNED_CHUNK', 'scatter', 'The placement of mappings matters'],
    ['LAZY_FREE', 'keepsFreedPages', 'kept their contents after MADV_FREE'],
  ])('shows trust in %s', (from, choice, words) => {
    const { cwd, stdout, file, saved } = run(from, 'TRUSTS');
    expect(stdout).toContain(words);
    expect([saved.format, Object.keys(saved.heap)]).toEqual([2, ['base', 'size', choice]]);
    expect(cli(['replay', file], { cwd }).stdout).toContain(words);
    expect(run(from, 'CHECKS').status).toBe(0);
  });
});
