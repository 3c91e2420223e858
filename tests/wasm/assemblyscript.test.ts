import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import asc from 'assemblyscript/asc';
import { expect, it } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { packagePath } from '../../src/package-path.js';
import { cli, scratchDir } from '../support.js';
import { load } from './build.js';

/** Copies a folder into a project that has allocfuzz installed, and compiles NAME.as.ts there. */
async function compiled(folder: string, name: string) {
  const cwd = scratchDir();
  cpSync(packagePath(folder), cwd, { recursive: true });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(packagePath(''), join(cwd, 'node_modules/allocfuzz'));
  const flags = [
    '--baseDir',
    cwd,
    '--outFile',
    `${name}.wasm`,
    '--runtime',
    'minimal',
    '--debug',
    '--sourceMap',
  ];
  expect((await asc.main([`${name}.as.ts`, ...flags])).error).toBeNull();
  return cwd;
}

function expectPass(target: string, cwd: string) {
  const { status, stdout, stderr } = cli(['run', target, '--seed', '1', '--runs', '40', '--json'], { cwd });
  expect(status, stdout + stderr).toBe(0);
  expect(JSON.parse(stdout).results[0].ops).toBeGreaterThan(100);
}

it("passes AssemblyScript's runtime heap, whose aborts are crashes unless declared", async () => {
  const cwd = await compiled('examples/assemblyscript', 'heap');
  expectPass('heap.target.ts', cwd);
  const ops = [makeOp('malloc', 0, 2 ** 31)];
  const { violation } = runCase(await load(join(cwd, 'heap.wasm')), { heap: { base: 64, size: 4096 }, ops });
  expect(violation?.message).toMatch(
    /abort: Allocation too large \(~lib\/rt\/tlsf\.ts:\d+:\d+\) in \S*prepareSize/,
  );
  expect(violation?.message).toMatch(/called by \S*allocateBlock \(~lib\/rt\/tlsf\.ts:\d+\)/);
});

it('passes the template', async () => {
  expectPass('allocator.target.mjs', await compiled('src/cli/templates/assemblyscript', 'allocator'));
});
