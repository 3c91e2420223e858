import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cli, describeWith } from '../tests/support.js';
import { C_BASES, C_FAULTS } from './faults/c/index.js';
import { galleryPath } from './gallery.js';
import { seed } from './settings.js';

function failuresOf(file, ...flags) {
  const { stdout, stderr } = cli(['run', galleryPath(`faults/c/${file}.c`), ...flags, '--json']);
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout).results[0].failures;
}

it('lists every broken C allocator', () => {
  const sources = readdirSync(galleryPath('faults/c')).filter((file) => file.endsWith('.c'));
  expect(C_FAULTS.map(({ name }) => `${name}.c`).sort()).toEqual(sources.sort());
});

describeWith(['cc'], 'a broken C allocator is caught, in a short case', () => {
  it.each(C_FAULTS)('$name', ({ name, kinds, maxCalls }) => {
    const failures = failuresOf(name, '--seed', '1', '--runs', '50000', '--timeout', '0.1s', '--bail');
    expect(failures).toHaveLength(1);
    expect(kinds).toContain(failures[0].kind);
    expect(failures[0].case.ops.length).toBeLessThanOrEqual(maxCalls);
  });
});

describeWith(['cc'], 'a correct C allocator is not accused', () => {
  it.each(C_BASES)('%s', (name) => {
    expect(failuresOf(`bases/${name}`, '--seed', seed, '--runs', '200')).toEqual([]);
  });
});
