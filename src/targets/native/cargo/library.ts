/** Turns one crate into a library that exports the functions of allocfuzz.h, with glue if it needs that. */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { packagePath } from '../../../package-path.js';
import type { Understanding } from '../../recognise/recognised.js';
import { type Built, cachedGlue, cachedLibrary, isCachedGlue, readDependencies } from '../cache.js';
import type { Recipe } from '../recipe.js';
import { candidatesIn, namedBy } from './glue/candidates.js';
import { choosePlan } from './glue/plan.js';
import { forEdition, glueText, type Plan } from './glue/text.js';
import { moduleAt } from './glue/trials.js';
import { addedTo, hasOwnGlue, withoutGlobalAllocator, withoutHandlers } from './hosting.js';
import { type Compilation, compile, rustComplaint } from './rustc.js';
import { type Item, itemsOf, nameOf, rootModule } from './source/items.js';

/** What a build found out. It is kept with the library. */
export interface Findings extends Understanding {
  readonly plan?: Plan;
  /** The file of generated glue. */
  readonly glueFile?: string;
  readonly origin?: Origin;
}

/** The package that was built, for another to depend on. */
export interface Origin {
  readonly name: string;
  readonly folder: string;
  readonly lock: string;
  readonly features: readonly string[];
}

export interface Linked extends Findings {
  /** The user's own code in the library, and all else that the build read. */
  readonly sources: readonly string[];
  readonly inputs: readonly string[];
}

export const DEFAULT_ALIGNMENT = 8;
export const GLUE_MODULE = 'allocfuzz_glue';
const FINDINGS = 'findings.json';

/** As `cachedLibrary`. Of the inputs it gives only the user's sources, though a change to any leads to a new build. */
export async function cachedRust(
  key: unknown,
  build: (output: string) => Promise<Linked>,
): Promise<Built & Findings> {
  const { library, inputs } = await cachedLibrary(key, async (output) => {
    const { inputs: read, ...findings } = await build(output);
    return [
      ...findings.sources,
      ...read,
      ...ourCode(),
      cachedGlue({ name: FINDINGS, text: JSON.stringify(findings) }),
    ];
  });
  const kept = inputs.find((file) => isCachedGlue(file) && basename(file) === FINDINGS) ?? '';
  const { sources, ...findings }: Omit<Linked, 'inputs'> = JSON.parse(readFileSync(kept, 'utf8'));
  return {
    ...findings,
    library,
    inputs: inputs.filter((file) => sources.includes(file) && file.endsWith('.rs')),
  };
}

/** Another version of allocfuzz may write other glue. */
function ourCode(): string[] {
  const folder = packagePath('src/targets/native/cargo/glue');
  return readdirSync(folder).map((name) => join(folder, name));
}

/** The items that are in this build, with its features and for this machine. */
export async function liveItems(compilation: Compilation): Promise<Item[]> {
  const { ok, stdout, stderr } = await compile(compilation, ['--print=cfg']);
  if (!ok)
    throw rustComplaint(`${basename(compilation.root)} does not compile.`, stderr, compilation.overlay);
  return itemsOf(compilation.root, new Set(stdout.split('\n')));
}

/** What there is to test among the items, each with the features that it needs. */
export function allocatorsIn(items: readonly Item[], { type }: Recipe): { features: readonly string[] }[] {
  const candidates = candidatesIn(items);
  return type === undefined
    ? [...items.filter((item) => hasOwnGlue([item])), ...candidates]
    : namedBy(type, candidates);
}

export function needsGlue({ type, prefix }: Recipe, items: readonly Item[]): boolean {
  return type !== undefined || (prefix === undefined && !hasOwnGlue(items) && candidatesIn(items).length > 0);
}

/** Generated now, or written out earlier. Other glue may well reach the allocator through `std::alloc`. */
export function usesOurGlue(recipe: Recipe, items: readonly Item[]): boolean {
  return (
    needsGlue(recipe, items) ||
    items.some((item) => item.module.path.endsWith('::allocfuzz') && nameOf(item) === 'Slot')
  );
}

/** `guides` are as in `choosePlan`. */
export async function link(
  recipe: Recipe,
  compilation: Compilation,
  { items, guides, output }: { items: readonly Item[]; guides: readonly string[]; output: string },
): Promise<Linked> {
  const { root, overlay, directory } = compilation;
  const scratch = dirname(output);
  const edits = [...withoutHandlers(items), addedTo(rootModule(root), 'extern crate std as allocfuzz_std;')];
  if (usesOurGlue(recipe, items)) edits.push(...withoutGlobalAllocator(items));
  let findings: Findings = { implied: {}, notes: [] };
  if (needsGlue(recipe, items)) {
    const { plan, notes } = await choosePlan({
      compilation,
      items,
      edits,
      wanted: recipe.type,
      guides,
      scratch,
    });
    const align = recipe.alignment ?? DEFAULT_ALIGNMENT;
    const text = forEdition(`use super::*;\n${glueText(plan, align)}`, compilation.args);
    const glue = cachedGlue({ name: `${GLUE_MODULE}.rs`, text });
    edits.push(addedTo(plan.candidate.module, moduleAt(GLUE_MODULE, glue)));
    // A GlobalAlloc is told the alignment, so one that gives less is at fault, and not of another design.
    findings = { plan, glueFile: glue, implied: { align }, notes };
  }
  overlay.edit(edits);

  const dependencyFile = join(scratch, 'output.d');
  const { ok, stderr } = await compile(compilation, [
    `--emit=link=${output},dep-info=${dependencyFile}`,
    '--out-dir',
    scratch,
  ]);
  if (!ok) throw rustComplaint(`${basename(root)} does not compile.`, stderr, overlay);
  const read = readDependencies(dependencyFile, directory).map((file) => overlay.originalOf(file));
  return { ...findings, sources: read, inputs: guides };
}
