import { join } from 'node:path';
import asc from 'assemblyscript/asc';
import { expect, it } from 'vitest';
import example from '../../examples/assemblyscript/heap.target.js';
import { seed } from '../../properties/settings.js';
import template from '../../src/cli/templates/assemblyscript/allocator.target.mjs';
import { check } from '../../src/index.js';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { packagePath } from '../../src/package-path.js';
import { storeOf } from '../native/damage.js';
import { folderWith, scratchDir } from '../support.js';
import { load } from './build.js';

it("passes the template and AssemblyScript's runtime heap, whose aborts are crashes unless declared", async () => {
  // The compiler is slow, so both go into one module, and the prefix picks one.
  const sources = ['examples/assemblyscript/heap.as.ts', 'src/cli/templates/assemblyscript/allocator.as.ts'];
  const file = join(scratchDir(), 'both.wasm');
  const flags = ['--outFile', file, '--runtime', 'minimal', '--debug', '--sourceMap'];
  expect((await asc.main([...sources.map(packagePath), ...flags])).error).toBeNull();

  for (const target of [{ ...example, prefix: '' }, template]) {
    const { failures, ops } = await check({ ...target, file }, { seed, runs: 40, corpus: false });
    expect(failures).toEqual([]);
    expect(ops).toBeGreaterThan(100);
  }

  const undeclared = await load(file, { prefix: '' });
  const { violation } = runCase(undeclared, {
    heap: { base: 64, size: 4096 },
    ops: [makeOp('malloc', 0, 2 ** 31)],
  });
  expect(violation?.message).toMatch(
    /abort: Allocation too large \(~lib\/rt\/tlsf\.ts:\d+:\d+\) in \S*prepareSize/,
  );
  expect(violation?.message).toMatch(/called by \S*allocateBlock \(~lib\/rt\/tlsf\.ts:\d+\)/);
});

it('finds the line of a damaging store in a source map', async () => {
  const lines = [
    'let top: usize = 4096;',
    'export function malloc(size: usize): usize { top += size; return top - size; }',
    'function wipe(block: usize): void { memory.fill(block, 0, 17); }',
    'export function free(block: usize): void { wipe(block); }',
    'memory.grow(1);',
  ];
  const folder = folderWith({ 'heap.ts': lines.join('\n') });
  const flags = [
    '--baseDir',
    folder,
    '--outFile',
    'heap.wasm',
    '--runtime',
    'stub',
    '--debug',
    '--sourceMap',
  ];
  expect((await asc.main(['heap.ts', ...flags])).error).toBeNull();
  expect(storeOf(await load(join(folder, 'heap.wasm')), 16)).toBe(
    'at heap.ts:3 in heap/wipe, called from heap.ts:4 in heap/free',
  );
});
