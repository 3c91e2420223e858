import { basename, join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { tsconfigFor } from '../../src/targets/js/tsconfig.js';
import { folderWith } from '../support.js';

afterEach(() => vi.unstubAllEnvs());

const compilerOptions = { paths: { '@/*': ['./src/*'] } };
const references = ['./gone', './tsconfig.json', './tools.json', './app.json'].map((path) => ({ path }));

function chosenFor(file, root) {
  const folder = folderWith({
    'tsconfig.json': JSON.stringify(root),
    'tools.json': JSON.stringify({ compilerOptions, include: ['tools'] }),
    'app.json': JSON.stringify({ compilerOptions, include: ['src'] }),
  });
  return basename(tsconfigFor(join(folder, file)));
}

test.each([
  ['src/a.ts', { files: [], references }, 'app.json'],
  ['elsewhere/a.ts', { files: [], references }, 'tools.json'],
  ['src/a.ts', { compilerOptions, references }, 'tsconfig.json'],
  ['src/a.ts', {}, 'tsconfig.json'],
])('%s under %j gets %s', (file, root, expected) => expect(chosenFor(file, root)).toBe(expected));

test('a tsconfig that cannot be used is named', () => {
  expect(() => chosenFor('a.ts', { extends: './gone.json' })).toThrow(
    /Cannot use .*tsconfig.json: .*gone.json/,
  );
  vi.stubEnv('TSX_TSCONFIG_PATH', 'gone.json');
  expect(() => chosenFor('a.ts', {})).toThrow(/gone.json, which TSX_TSCONFIG_PATH names/);
});
