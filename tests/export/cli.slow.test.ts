import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { savedViolation } from '../../src/cli/export/saved-violation.js';
import { refuseToOverwrite } from '../../src/cli/overwrite.js';
import { packagePath } from '../../src/package-path.js';
import { cli, scratchDir } from '../support.js';

function folderWithCase() {
  const violation = { kind: 'overlap', message: 'as saved' };
  const cwd = scratchDir();
  const ops = ['a', 'b'].map((id) => ({ op: 'malloc', id, size: 8 }));
  const saved = { format: 1, target: 'my target.mjs', violation, heap: { base: 64, size: 4096 }, ops };
  writeFileSync(join(cwd, 'case.json'), JSON.stringify(saved));
  return cwd;
}

test('a reproducer in another folder imports the target, and a report shows the same fault', () => {
  const cwd = folderWithCase();
  const env = { FAULT: 'overlap' };
  copyFileSync(packagePath('tests/fixtures/export/switchable.mjs'), join(cwd, 'my target.mjs'));
  expect(cli(['export', 'case.json', '--as', 'ts', '-o', 'out/repro.ts'], { cwd, env })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  const tsx = pathToFileURL(packagePath('node_modules/tsx/dist/loader.mjs')).href;
  expect(
    spawnSync(process.execPath, ['--import', tsx, 'out/repro.ts'], { cwd, env, encoding: 'utf8' }),
  ).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('Error: overlap: at call 2'),
  });
  expect(cli(['report', 'case.json'], { cwd, env })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('overlap'),
  });
  expect(readFileSync(join(cwd, 'report.html'), 'utf8')).toContain('overlaps live block a');
});

test('a case whose target is gone is still exported, with a note', () => {
  const { status, stdout, stderr } = cli(['export', 'case.json', '--as', 'c'], { cwd: folderWithCase() });
  expect([status, stdout.split('\n')[1]]).toEqual([0, '//   overlap: as saved']);
  expect(stderr).toMatch(/^note: The target cannot be run/);
});

test('a module that is no allocator is named', () => {
  const cwd = folderWithCase();
  writeFileSync(join(cwd, 'empty.wasm'), '\0asm\x01\0\0\0');
  const { status, stderr } = cli(['export', 'case.json', '--as', 'ts', '--target', 'empty.wasm'], { cwd });
  expect(status).toBe(2);
  expect(stderr).toMatch(/error: Cannot use .*empty\.wasm: it /);
});

test('an output that is an input under another name is refused', () => {
  const cwd = folderWithCase();
  symlinkSync('case.json', join(cwd, 'link'));
  expect(() => refuseToOverwrite(join(cwd, 'link'), [join(cwd, 'case.json')])).toThrow('inputs');
});

test('a saved probe that is not data never becomes code', () => {
  const violation = { kind: 'stats', message: '', probe: { type: 'figure', figure: 'x; exit(0)' } };
  expect(() => savedViolation({ violation }, 'case.json')).toThrow('case.json: violation.probe.figure');
});
