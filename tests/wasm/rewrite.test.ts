import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Host } from '../../src/targets/wasm/host.js';
import { instantiate } from '../../src/targets/wasm/instantiate.js';
import { LinearMemory } from '../../src/targets/wasm/memory.js';
import { compileProgram } from '../../src/targets/wasm/program.js';
import { describeWith } from '../support.js';
import { build, TOOLS } from './build.js';

describeWith(TOOLS, 'a rewritten module', () => {
  it('writes and traps as the original does, and leaves nothing behind', async () => {
    const file = build('accesses', '-msimd128', '-matomics', '-mbulk-memory', '-ffreestanding');
    const original = new WebAssembly.Module(readFileSync(file));
    const program = await compileProgram(file);
    const size = program.initialBytes;
    const memory = new LinearMemory();
    const names = [...program.binary.exports.keys()].filter((name) => /^(read|write)_/.test(name));
    expect(names).toHaveLength(25);

    for (const name of names) {
      const width = Number(name.split('_').at(-1));
      const plain = new WebAssembly.Instance(original).exports;
      memory.reset(size, size);
      const guarded = instantiate(program, new Host(memory));
      const same = () => Buffer.from(plain.memory.buffer).equals(memory.read(0, size));
      expect(same(), `before ${name}`).toBe(true);
      // Atomic accesses must be aligned; the others are tried across a granule's edge and one byte too far.
      const step = /atomic|add|exchange/.test(name) ? width : 1;
      for (const exports of [plain, guarded]) {
        exports[name](size - width);
        exports[name](size - 8 * 4096 - step);
        expect(() => exports[name](size - width + step), name).toThrow('out of bounds');
        expect(() => exports[name](-step), name).toThrow('out of bounds');
      }
      expect(same(), `after ${name}`).toBe(true);
    }
  });

  it('gives up a memory once too much of it is resident', () => {
    const memory = new LinearMemory();
    memory.markDirty(0, 2 ** 20);
    expect(memory.reset(2 ** 16, 2 ** 16)).toBe(true);
    memory.markDirty(2 ** 31, 2 ** 28);
    expect(memory.reset(2 ** 16, 2 ** 16)).toBe(false);
  });
});
