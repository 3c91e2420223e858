import { readFile } from 'node:fs/promises';
import { build } from 'esbuild';
import { writeAtomically } from '../../corpus/write-atomically.js';
import { packagePath } from '../../package-path.js';
import { renderDocument } from './document.js';
import type { ReportInput } from './report-input.js';

export type { ReportInput };

/** Writes one page that needs no other file and no network. */
export async function writeReport(file: string, input: ReportInput): Promise<void> {
  const [script, style] = await Promise.all([
    bundlePageScript(),
    readFile(packagePath('src/report/html/page/style.css'), 'utf8'),
  ]);
  writeAtomically(file, renderDocument(input, { script, style }));
}

async function bundlePageScript(): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [packagePath('src/report/html/page/main.ts')],
    bundle: true,
    minify: true,
    write: false,
    target: 'es2022',
    // Keeps the tsconfig.json of a project that we are installed in from applying.
    tsconfigRaw: {},
  });
  return outputFiles[0].text;
}
