import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { cachedGlue, cachedLibrary } from '../../native/cache.js';
import type { Toolchain, TrialResult } from '../../recognise/recognised.js';
import { isC } from '../../sources.js';
import type { Clang } from './clang.js';
import { invocationFor } from './flags.js';
import { innerPath, visibleFiles, withOuterPaths } from './visible-files.js';

/** What the cache keeps of one compilation. */
interface Outcome extends TrialResult {
  /** Those of `symbols` that are functions, and that no other file may define as well. */
  readonly functions: readonly string[];
  /** The files that it included, as the compiler names them. */
  readonly included: readonly string[];
  /** In base 64. */
  readonly object: string;
}

export interface Unit extends Outcome {
  /** Changes whenever the object may. */
  readonly identity: string;
  /** The absolute paths of the source and of the headers on this machine that it included. */
  readonly files: readonly string[];
}

/** Compiles one file, unless the cache knows the outcome. */
export async function compile(
  clang: Clang,
  source: string,
  flags: readonly string[],
  directory: string,
): Promise<Unit> {
  const { args, folders, forced } = invocationFor(source, flags, directory);
  const visible = visibleFiles([source, ...forced], folders, flags.join(' '));
  const inputs = [...visible.keys()];
  // With no folder in __FILE__, the program is the same wherever its sources lie.
  const shortNames = [...new Set(inputs.map(dirname))]
    .sort((a, b) => a.length - b.length)
    .filter((folder) => !folder.includes('='))
    .map((folder) => `-fmacro-prefix-map=${innerPath(folder)}/=`);

  const { library } = await cachedLibrary(
    ['wasm32', clang.installed.version, args, inputs],
    async (output) => {
      const files = new Map([...visible].map(([file, bytes]) => [innerPath(file), bytes]));
      const tool = isC(source) ? 'clang' : 'clang++';
      const outcome = await runCompiler(clang, tool, [...args, ...shortNames, innerPath(source)], files);
      writeFileSync(output, JSON.stringify(outcome));
      return inputs;
    },
  );
  const outcome: Outcome = JSON.parse(readFileSync(library, 'utf8'));
  const files = inputs.filter((file) => outcome.included.includes(innerPath(file)));
  return { ...outcome, identity: library, files };
}

async function runCompiler(
  clang: Clang,
  tool: 'clang' | 'clang++',
  args: readonly string[],
  files: ReadonlyMap<string, Uint8Array>,
): Promise<Outcome> {
  const { ok, printed, outputs } = await clang.run({
    tool,
    args: [...args, '-c', '-o', 'unit.o', '-MMD', '-MF', 'unit.d', '-Xclang', '-sys-header-deps'],
    files,
    outputs: ['unit.o', 'unit.d'],
  });
  const output = withOuterPaths(printed).trim();
  const [object, rule] = outputs;
  if (!ok || !object)
    return { ok: false, output, symbols: [], needs: [], functions: [], included: [], object: '' };

  const listing = await clang.run({
    tool: 'nm',
    args: ['--extern-only', 'unit.o'],
    files: new Map([['unit.o', object]]),
    outputs: [],
  });
  const symbols = [...listing.printed.matchAll(/^[\da-f]+ (\w) (.+)$/gm)];
  // The rule is written for make, with escapes in its paths.
  const prerequisites = Buffer.from(rule)
    .toString()
    .replace(/\\([ #])/g, '$1')
    .replaceAll('$$', '$')
    .replaceAll('/./', '/');
  return {
    ok,
    output,
    symbols: symbols.map(([, , name]) => name),
    needs: [...listing.printed.matchAll(/^ +U (.+)$/gm)].map(([, name]) => name),
    functions: symbols.filter(([, kind]) => kind === 'T').map(([, , name]) => name),
    included: [...files.keys()].filter((file) =>
      [' ', '\n'].some((end) => prerequisites.includes(file + end)),
    ),
    object: Buffer.from(object).toString('base64'),
  };
}

export function toolchainOf(clang: Clang): Toolchain {
  return {
    async tryCompile({ source: given, flags, directory }) {
      const source = typeof given === 'string' ? given : cachedGlue(given);
      const all = [...flags, '-O0', '-idirafter', dirname(source)];
      const { ok, output, symbols, needs } = await compile(clang, source, all, directory);
      return { ok, output, symbols, needs };
    },
  };
}
