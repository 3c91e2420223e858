import { readFileSync, realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { ifPossible } from '../../if-possible.js';
import { tokenize } from '../constants/tokens.js';
import { isFile } from '../sources.js';

const SCRIPT = /\.[cm]?[jt]sx?$/;
const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];
const OWN_BYTES = 2 ** 19;
const PACKAGE_BYTES = 2 ** 16;

interface Pending {
  readonly file: string;
  readonly inPackage: boolean;
}

/**
 * The tokens of a module and of what it imports, nearest first. Packages get a small byte budget, and
 * allocfuzz itself none. What cannot be found or read is left out: loading the module reports that.
 */
export function readModuleGraph(entry: string): string[][] {
  const modules: string[][] = [];
  const queue: Pending[] = [{ file: entry, inPackage: false }];
  const seen = new Set([entry]);
  const budget = { own: OWN_BYTES, package: PACKAGE_BYTES };
  for (const { file, inPackage } of queue) {
    const account = inPackage ? 'package' : 'own';
    if (budget[account] <= 0) continue;
    const text = ifPossible(() => readFileSync(file, 'utf8').slice(0, budget[account])) ?? '';
    budget[account] -= text.length;
    const tokens = tokenize(text);
    modules.push(tokens);
    for (const specifier of specifiersIn(tokens)) {
      const isPath = /^[./]/.test(specifier);
      const found = isPath ? findScript(resolve(dirname(file), specifier)) : findPackage(specifier, file);
      if (found === undefined || seen.has(found)) continue;
      seen.add(found);
      queue.push({ file: found, inPackage: inPackage || !isPath });
    }
  }
  return modules;
}

/** What a module imports or requires. */
export function specifiersIn(tokens: readonly string[]): string[] {
  const followsImport = (index: number): boolean =>
    tokens[index - 1] === '('
      ? tokens[index - 2] === 'require' || tokens[index - 2] === 'import'
      : tokens[index - 1] === 'from' || tokens[index - 1] === 'import';
  return tokens
    .filter((token, index) => /^['"]./.test(token) && followsImport(index))
    .map((token) => token.slice(1, -1));
}

/** Resolves as TypeScript does: `./a.js` may be `./a.ts`, and the extension or `/index` may be left out. */
function findScript(path: string): string | undefined {
  const stems = [path.replace(SCRIPT, ''), join(path, 'index')];
  const candidates = [path, ...stems.flatMap((stem) => EXTENSIONS.map((extension) => stem + extension))];
  return candidates.find((file) => SCRIPT.test(file) && isFile(file));
}

function findPackage(specifier: string, importer: string): string | undefined {
  if (isBuiltin(specifier) || /^allocfuzz(?:\/|$)/.test(specifier)) return undefined;
  const { resolve: resolveFrom } = createRequire(importer);
  const required = ifPossible(() => resolveFrom(specifier));
  if (required !== undefined) return findScript(required);
  // A package that exports for `import` only is closed to `require.resolve`.
  for (const folder of resolveFrom.paths(specifier) ?? []) {
    const root = ifPossible(() => realpathSync(join(folder, specifier)));
    if (root !== undefined) return findScript(join(root, importEntryOf(root)));
  }
  return undefined;
}

function importEntryOf(root: string): string {
  const manifest = ifPossible(() => JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')));
  let entry = manifest?.exports;
  while (typeof entry === 'object' && entry !== null) entry = entry['.'] ?? entry.import ?? entry.default;
  return String(entry ?? manifest?.module ?? manifest?.main ?? 'index');
}
