import { execFileSync } from 'node:child_process';
import { join, relative } from 'node:path';
import { expect, it } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { project } from './project.js';

const TYPESCRIPT = `// A comment, ünïcödé 🙂.
interface Block {
  size: number;
}
export function malloc(size: number): number {
  /* Another
     comment. */
  if (size > 4096) {
    return large({ size });
  } else if (size < 0) {
    throw new Error('never');
  }
  return 8;
}
function large(block: Block): number {
  return block.size;
}
`;

const ADAPTER = `import { take } from '@some/pool';
export function malloc(size) {
  // Large ones go to the pool.
  if (size > 4096) {
    return take(size);
  }
  return 8;
}
`;

const POOL = `import { log } from 'logger';
import './unused.js';
export function take(size) {
  log();
  if (size < 0) {
    return 0;
  }
  return size;
}
//\u0023 sourceMappingURL=not-shipped.js.map
`;

it('maps what ran back to the lines of each kind of module, and adds up over time', () => {
  const root = project({
    'esm #1/package.json': '{"type": "module"}',
    'esm #1/heap.ts': TYPESCRIPT,
    'esm #1/adapter.js': ADAPTER,
    'cjs/package.json': '{}',
    'cjs/heap.ts': TYPESCRIPT.replaceAll('\n', '\r\n'),
    'cjs/plain.js': 'exports.malloc = (size) => {\n  if (size < 0) {\n    return 0;\n  }\n  return 8;\n};\n',
    'node_modules/@some/pool/package.json': '{"type": "module", "main": "index.js"}',
    'node_modules/@some/pool/index.js': POOL,
    'node_modules/@some/pool/unused.js': 'export function unused() {\n  return 1;\n}\n',
    'node_modules/logger/index.js': 'exports.log = function log() {};',
  });
  const entries = ['esm #1/heap.ts', 'esm #1/adapter.js', 'cjs/heap.ts', 'cjs/plain.js'];
  const args = [
    '--import',
    'tsx',
    packagePath('tests/fixtures/js/cover.mjs'),
    ...entries.map((entry) => join(root, entry)),
  ];
  const [first, second] = JSON.parse(
    execFileSync(process.execPath, args, { cwd: packagePath(''), encoding: 'utf8' }),
  ).map((report) =>
    Object.fromEntries(
      report
        .filter(({ file }) => file.startsWith(root))
        .map(({ file, ...lines }) => [relative(root, file), lines]),
    ),
  );

  const heap = { reached: [5, 8, 9, 10, 13, 15, 16], missed: [11] };
  expect(first['esm #1/heap.ts'].missed).toEqual([9, 11, 16]);
  expect(first['cjs/heap.ts'].missed).toEqual([9, 11, 16]);
  expect(first['esm #1/adapter.js'].missed).toEqual([5]);
  expect(second).toEqual({
    'esm #1/heap.ts': heap,
    'cjs/heap.ts': heap,
    'esm #1/adapter.js': { reached: [1, 2, 4, 5, 7], missed: [] },
    'cjs/plain.js': { reached: [1, 2, 5], missed: [3] },
    'node_modules/@some/pool/index.js': { reached: [1, 2, 3, 4, 5, 8], missed: [6] },
  });
});
