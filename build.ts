import { readdirSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const common = { outdir: 'dist', format: 'esm', platform: 'node', target: 'node20' } as const;

rmSync('dist', { recursive: true, force: true });

// Bundled, because loading some 200 small modules would take each process longer than most searches do.
await build({
  ...common,
  entryPoints: {
    index: 'src/index.ts',
    vitest: 'src/vitest.ts',
    allocfuzz: 'src/cli/main.ts',
    worker: 'src/worker.ts',
    clang: 'src/targets/portable/build/clang-process.ts',
  },
  bundle: true,
  splitting: true,
  packages: 'external',
});

// File by file as well, so that coverage and exported reproducers can name a reference's own source.
const allocators = readdirSync('src/allocators', { recursive: true, encoding: 'utf8' });
await build({
  ...common,
  entryPoints: allocators.filter((file) => file.endsWith('.ts')).map((file) => `src/allocators/${file}`),
  outbase: 'src',
  sourcemap: 'inline',
});
