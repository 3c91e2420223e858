import { readFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { Session } from 'node:inspector/promises';
import { dirname, isAbsolute, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FileCoverage } from '../../model/subject.js';
import { packagePath } from '../../package-path.js';
import { tokenize } from '../constants/tokens.js';
import { coverageOf } from '../line-coverage.js';
import { specifiersIn } from './imports.js';
import { probesOf } from './source-lines.js';

/** A script, and what V8 has reported of it so far. Each report covers the time since the one before. */
interface Script {
  readonly id: string;
  readonly file: string;
  readonly reports: Profiler.FunctionCoverage[][];
}

const OUR_FOLDERS = ['src/', 'dist/'].map(packagePath);
const PACKAGES = `${sep}node_modules${sep}`;

/**
 * Starts counting; call it before the target is imported. The result gives the lines reached so far in the
 * user's own files, and in those files of the packages they import that did some work: an adapter's allocator.
 */
export async function startCoverage(): Promise<(entryFile: string) => Promise<FileCoverage[]>> {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  const scripts = new Map<string, Script>();

  return async (entryFile) => {
    const { result } = await session.post('Profiler.takePreciseCoverage');
    for (const { scriptId: id, url, functions } of result) {
      const file = url.startsWith('file:') ? fileURLToPath(url) : url.replace(/\?namespace=.*/, '');
      if (!isAbsolute(file)) continue;
      if (!scripts.has(id)) scripts.set(id, { id, file, reports: [] });
      scripts.get(id)?.reports.push(functions);
    }
    // Only the debugger knows the text that V8 ran. It stays on: turning it off drops the block counters.
    await session.post('Debugger.enable');
    await session.post('Debugger.setSkipAllPauses', { skip: true });
    const textOf = async ({ id }: Script): Promise<string> =>
      (await session.post('Debugger.getScriptSource', { scriptId: id })).scriptSource;
    const chosen = await targetScripts([...scripts.values()], entryFile, textOf);
    return linesOf(chosen, await Promise.all(chosen.map(textOf)));
  };
}

async function targetScripts(
  scripts: readonly Script[],
  entryFile: string,
  textOf: (script: Script) => Promise<string>,
): Promise<Script[]> {
  const isOurs = (file: string): boolean => OUR_FOLDERS.some((folder) => file.startsWith(folder));
  const working = scripts.filter(didWork);
  if (isOurs(entryFile)) {
    // The reference allocators load together, so one of them is its file and what that imports.
    const files = new Set([entryFile]);
    for (const file of files) {
      const specifiers = specifiersIn(tokenize(readFileSync(file, 'utf8')));
      for (const specifier of specifiers)
        if (specifier.startsWith('.')) files.add(resolve(dirname(file), specifier));
    }
    return working.filter(({ file }) => files.has(file));
  }

  const own = scripts.filter(({ file }) => packageOf(file) === packageOf(entryFile) && !isOurs(file));
  const imported = (await Promise.all(own.map(textOf))).flatMap((text) => specifiersIn(tokenize(text)));
  const packages = new Set(imported.map(packageNamedBy));
  packages.delete('allocfuzz');
  return [
    ...own,
    ...working.filter((script) => packages.has(packageOf(script.file)) && !own.includes(script)),
  ];
}

/** Whether a function of the script was called, apart from those that a compiler adds to load it. */
function didWork({ reports }: Script): boolean {
  return reports
    .flat()
    .some(({ functionName, ranges }) => ranges[0].count > 0 && /^(?!__|get$)[\w$#]/.test(functionName));
}

/** The name of the installed package that holds a file; empty for the user's own. */
function packageOf(file: string): string {
  const at = file.lastIndexOf(PACKAGES);
  return at < 0 ? '' : packageNamedBy(file.slice(at + PACKAGES.length).replaceAll(sep, '/'));
}

function packageNamedBy(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/') || specifier;
}

function linesOf(scripts: readonly Script[], texts: readonly string[]): FileCoverage[] {
  const pieces = scripts.flatMap(({ file, reports }, index) => {
    const runs = reports.map((report) => offsetsRun(report, texts[index].length));
    return probesOf(file, texts[index]).map((probe) => ({
      ...probe,
      ran: runs.some((flags) => flags[probe.offset]),
    }));
  });
  return coverageOf(pieces);
}

/** Ranges nest, and the innermost one has the say. */
function offsetsRun(report: readonly Profiler.FunctionCoverage[], length: number): Uint8Array {
  const outerFirst = report
    .flatMap(({ ranges }) => ranges)
    .sort((a, b) => a.startOffset - b.startOffset || b.endOffset - a.endOffset);
  const flags = new Uint8Array(length);
  for (const { startOffset, endOffset, count } of outerFirst)
    flags.fill(Number(count > 0), startOffset, endOffset);
  return flags;
}
