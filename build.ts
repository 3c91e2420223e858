import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const common = { outdir: 'dist', format: 'esm', platform: 'node', target: 'node20' } as const;
const bundled = { ...common, bundle: true, packages: 'external' } as const;

rmSync('dist', { recursive: true, force: true });

// Bundled, because loading some 300 small modules would take each process longer than most searches do.
await build({
  ...bundled,
  entryPoints: {
    index: 'src/index.ts',
    vitest: 'src/vitest.ts',
    clang: 'src/targets/portable/build/clang-process.ts',
  },
  splitting: true,
});

// A run starts three of these. As one CommonJS file each they load in half the time, and still only the packages they use.
await build({
  ...bundled,
  entryPoints: { cli: 'src/cli/main.ts', worker: 'src/worker.ts' },
  format: 'cjs',
  outExtension: { '.js': '.cjs' },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: `'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;` },
});
writeFileSync(
  'dist/allocfuzz.js',
  `#!/usr/bin/env node\nimport { createRequire } from 'node:module';\ncreateRequire(import.meta.url)('./cli.cjs');\n`,
  { mode: 0o755 },
);

// File by file as well, so that coverage and exported reproducers can name a reference's own source.
const allocators = readdirSync('src/allocators', { recursive: true, encoding: 'utf8' });
await build({
  ...common,
  entryPoints: allocators.filter((file) => file.endsWith('.ts')).map((file) => `src/allocators/${file}`),
  outbase: 'src',
  sourcemap: 'inline',
});
