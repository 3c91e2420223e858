import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { cli, describeWith } from '../tests/support.js';
import { C_BASES, C_FAULTS } from './faults/c/index.js';
import { DEEP_BASES, DEEP_FAULTS } from './faults/deep/index.js';
import { galleryPath } from './gallery.js';
import { seed } from './settings.js';

const TO_THE_FIRST_FAULT = ['--seed', '1', '--runs', '50000', '--timeout', '0.1s', '--bail'];

function failuresOf(file, ...flags) {
  const { stdout, stderr } = cli(['run', galleryPath(`faults/${file}.c`), ...flags, '--json']);
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout).results[0].failures;
}

it.each([
  ['c', C_FAULTS],
  ['deep', DEEP_FAULTS],
])('lists every broken allocator in faults/%s', (folder, faults) => {
  const sources = readdirSync(galleryPath(`faults/${folder}`)).filter((file) => file.endsWith('.c'));
  expect(faults.map(({ name }) => `${name}.c`).sort()).toEqual(sources.sort());
});

describeWith(['cc'], 'a broken C allocator is caught, in a short case', () => {
  it.each(C_FAULTS)('$name', ({ name, kinds, maxCalls }) => {
    const failures = failuresOf(`c/${name}`, ...TO_THE_FIRST_FAULT);
    expect(failures).toHaveLength(1);
    expect(kinds).toContain(failures[0].kind);
    expect(failures[0].case.ops.length).toBeLessThanOrEqual(maxCalls);
  });
});

describeWith(['cc'], 'a deep fault is caught', () => {
  it.each(DEEP_FAULTS)('$name', ({ name, kinds }) => {
    const failures = failuresOf(`deep/${name}`, ...TO_THE_FIRST_FAULT);
    expect(failures).toHaveLength(1);
    expect(kinds).toContain(failures[0].kind);
  });
});

describeWith(['cc'], 'a correct C allocator is not accused', () => {
  const bases = [
    ...C_BASES.map((name) => `c/bases/${name}`),
    ...DEEP_BASES.map((name) => `deep/bases/${name}`),
  ];
  it.each(bases)('%s', (file) => {
    expect(failuresOf(file, '--seed', seed, '--runs', '200')).toEqual([]);
  });
});
