import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { runInThisContext } from 'node:vm';
import { build, type Plugin, transformSync } from 'esbuild';
import type { Target } from '../../src/contract.js';
import { packagePath } from '../../src/package-path.js';
import { type Mutant, mutantsOf } from './mutants.js';

/** The references that are allocators in their own right. The other two wrap these. */
export const ALLOCATORS = ['first-fit', 'best-fit', 'segregated', 'buddy', 'tlsf', 'pool', 'stack', 'paged'];
/** These are there for options and parents that no reference uses. */
const SKIPPED_FILES = ['parts/options', 'parts/inner'];

/** The JavaScript of each module, by its path under src/allocators/ without the extension. */
const scripts = new Map<string, string>();

function scriptOf(file: string): string {
  const source = (): string => readFileSync(packagePath(`src/allocators/${file}.ts`), 'utf8');
  const script = scripts.get(file) ?? transformSync(source(), { loader: 'ts' }).code;
  scripts.set(file, script);
  return script;
}

function resolveImport(importer: string, specifier: string): string {
  return posix.join(posix.dirname(importer), specifier.replace(/\.js$/, ''));
}

function filesOf(entry: string): Set<string> {
  const files = new Set([entry]);
  for (const file of files) {
    for (const [, specifier] of scriptOf(file).matchAll(/from "(\..+)"/g))
      files.add(resolveImport(file, specifier));
  }
  return files;
}

export function allMutants(): Mutant[] {
  const files = new Set(ALLOCATORS.flatMap((name) => [...filesOf(name)]));
  return [...files]
    .filter((file) => !SKIPPED_FILES.includes(file))
    .sort()
    .flatMap((file) => mutantsOf(file, scriptOf(file)));
}

export function allocatorsUsing(file: string): string[] {
  return ALLOCATORS.filter((name) => filesOf(name).has(file));
}

/** Builds the allocators afresh, with the mutant in them if there is one. Gives them by name. */
export async function buildTargets(
  names: readonly string[],
  mutant?: Mutant,
): Promise<() => Map<string, Target>> {
  const inMemory: Plugin = {
    name: 'in-memory',
    setup(builder) {
      builder.onResolve({ filter: /^\./ }, ({ importer, path }) => ({
        path: resolveImport(importer, path),
        namespace: 'memory',
      }));
      builder.onLoad({ filter: /./ }, ({ path }) => ({
        contents: path === mutant?.file ? mutant.text() : scriptOf(path),
      }));
    },
  };
  const { outputFiles } = await build({
    stdin: { contents: names.map((name) => `export * from './${name}.js';`).join('\n') },
    plugins: [inMemory],
    bundle: true,
    write: false,
    globalName: 'bundle',
    logLevel: 'silent',
  });
  return () => {
    const exported: Target[] = Object.values(
      runInThisContext(`(() => { 'use strict'; ${outputFiles[0].text} return bundle; })()`),
    );
    return new Map(exported.map((target) => [String(target.name), target]));
  };
}
