import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, onTestFinished } from 'vitest';
import { packagePath } from '../src/package-path.js';

export const cliPath = packagePath('dist/allocfuzz.js');

/** A folder that is removed when the current test ends. */
export function scratchDir() {
  const folder = mkdtempSync(join(tmpdir(), 'allocfuzz-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A scratch folder that holds these files. */
export function folderWith(files) {
  const cwd = scratchDir();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  return cwd;
}

/** Runs the built command line, by default in a scratch folder. */
export function cli(args: string[], { cwd = scratchDir(), env = {} } = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [cliPath, ...args], {
    cwd,
    // The caller's taste in colour must neither fail a test nor hide a fault.
    env: { ...process.env, NODE_V8_COVERAGE: '', NO_COLOR: '', FORCE_COLOR: undefined, ...env },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    timeout: 100_000,
  });
  return { status, stdout, stderr };
}

/** A suite that needs these programs or absolute paths. It is skipped without them, except in CI. */
export function describeWith(tools: string[], title: string, body: () => void) {
  const present = (tool: string) =>
    spawnSync('sh', ['-c', 'test -e "$0" || command -v "$0"', tool]).status === 0;
  const missing = tools.filter((tool) => !present(tool)).join(', ');
  if (!missing) describe(title, body);
  else if (process.env.CI) throw new Error(`"${title}" needs ${missing}`);
  else {
    console.warn(`Skipping "${title}": install ${missing} to run it.`);
    describe.skip(title, body);
  }
}
