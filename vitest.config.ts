import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (file: string): string => fileURLToPath(new URL(`src/${file}`, import.meta.url));

export default defineConfig({
  resolve: { alias: { 'allocfuzz/vitest': source('vitest.ts'), allocfuzz: source('index.ts') } },
  test: {
    include: ['{properties,tests,examples}/**/*.test.ts'],
    globalSetup: 'properties/announce-seed.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: '100%',
    isolate: false,
    silent: 'passed-only',
    coverage: { include: ['src/**/*.ts'], exclude: ['**/templates/**'], reporter: ['text-summary', 'html'] },
  },
});
