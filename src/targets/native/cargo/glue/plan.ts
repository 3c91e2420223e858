/** Chooses the allocator in a crate, and finds out from rustc how it is made. */
import { existsSync, readFileSync } from 'node:fs';
import { InputError } from '../../../../input-error.js';
import type { Edit } from '../overlay.js';
import type { Compilation } from '../rustc.js';
import { type Item, itemsOf, rootModule } from '../source/items.js';
import { baseName, spell, tokenize } from '../source/tokens.js';
import { type Candidate, candidatesIn, fillingsOf, labelOf, namedBy, qualify } from './candidates.js';
import { describePlan, type Plan, referenceTo, staticOf, supportText } from './text.js';
import { linesThatCompile, type Trial } from './trials.js';
import { type Way, type Ways, waysFor } from './ways.js';

export interface Search {
  readonly compilation: Compilation;
  readonly items: readonly Item[];
  /** Those that the crate needs to compile. */
  readonly edits: readonly Edit[];
  /** The value of `--type`. */
  readonly wanted?: string;
  /** Files beside the sources that may show how a generic type is used. */
  readonly guides: readonly string[];
  readonly scratch: string;
}

export interface Choice {
  readonly plan: Plan;
  readonly notes: readonly string[];
}

/** One way to write a candidate's type. */
interface Attempt {
  readonly origin: Candidate;
  readonly candidate: Candidate;
  readonly ways: Ways;
}

const OWN_GLUE =
  'make it a #[global_allocator] static that needs no further call, or add glue like examples/rust/global_alloc.rs to the crate';

export async function choosePlan(search: Search): Promise<Choice> {
  const { compilation, items, wanted } = search;
  const all = candidatesIn(items);
  const candidates = candidatesToTry(all, search);
  const attempts = attemptsFor(candidates, search);
  const compiled = await linesThatCompile(compilation, search.edits, attempts.map(trialOf), search.scratch);
  const verdicts = candidates.map((candidate) => {
    const own = attempts.flatMap((attempt, i) =>
      attempt.origin === candidate ? [judge(attempt, compiled[i])] : [],
    );
    const obstacle = own.find((each) => each.obstacle)?.obstacle ?? whyNoType(candidate);
    return { candidate, plan: own.find((each) => each.plan)?.plan, obstacle };
  });
  const usable = verdicts.flatMap(({ candidate, plan }) => (plan ? [{ candidate, plan }] : []));
  const labelsBesides = (tried: readonly Candidate[]): string[] =>
    all.filter(({ type }) => tried.every((each) => each.type !== type)).map((each) => labelOf(each, all));

  const isStatic = candidates[0].global !== undefined;
  if (usable.length === 0) {
    const obstacles = (isStatic ? verdicts.slice(0, 1) : verdicts).map(({ obstacle }) => obstacle);
    throw new InputError([...obstacles, ...offer(labelsBesides(candidates))].join('\n'));
  }
  if (usable.length > 1 && !isStatic) {
    const flags = usable.map(({ candidate }) => `  --type ${quoted(labelOf(candidate, all))}`);
    throw new InputError(['Several types implement GlobalAlloc. Choose one:', ...flags].join('\n'));
  }
  // A static may be made on addresses that only its own machine has. A heap of ours also has guard bytes.
  const { candidate, plan } =
    usable.find((each) => each.plan.init?.takesHeap && each.candidate.global) ??
    usable.find((each) => each.plan.maker?.takesHeap) ??
    usable[0];
  return {
    plan,
    notes: [describePlan(plan), ...(wanted === undefined ? offer(labelsBesides([candidate])) : [])],
  };
}

/** A `#[global_allocator]` is the crate's own choice. Then it comes first, and its type is all else that is tried. */
function candidatesToTry(all: readonly Candidate[], { compilation, wanted }: Search): readonly Candidate[] {
  const named = wanted === undefined ? all : namedBy(wanted, all);
  const chosen = named.find(({ global }) => global);
  if (chosen) return wanted === chosen.global?.name ? [chosen] : [chosen, { ...chosen, global: undefined }];
  if (named.length > 0) return named;
  // A macro may have made the type, or it may belong to a dependency.
  const type = spell(tokenize(wanted ?? ''));
  return [{ type, isGeneric: false, features: [], module: rootModule(compilation.root) }];
}

const offer = (labels: readonly string[]): string[] =>
  labels.length > 0 ? [`--type chooses another: ${labels.join(', ')}.`] : [];

const quoted = (label: string): string => (/^[\w:]+$/.test(label) ? label : `"${label}"`);

function whyNoType({ type, isGeneric }: Candidate): string {
  return isGeneric
    ? `${type} has parameters. Fill them in with --type "${baseName(type)}<...>".`
    : `The crate has no type ${type} that implements GlobalAlloc. Check its path, its parameters and the crate's features.`;
}

function attemptsFor(candidates: readonly Candidate[], { compilation, items, guides }: Search): Attempt[] {
  const all = [...items, ...compilation.dependencies.flatMap((root) => itemsOf(root))];
  const files = new Set([...guides.filter(existsSync), ...items.map(({ module }) => module.file)]);
  const texts = [...files].map((file) => readFileSync(file, 'utf8'));
  return candidates.flatMap((origin) =>
    (origin.isGeneric ? fillingsOf(origin, texts) : [origin.type]).map((type) => {
      const candidate = { ...origin, type: qualify(type, origin.module, items) };
      return { origin, candidate, ways: waysFor(candidate, items, all) };
    }),
  );
}

/** The lines of a trial. Each is a whole item, so that one's failure leaves the others alone. */
const LINES = {
  type: ({ type }: Candidate): string => `type Tested = ${type};`,
  isAllocator: "fn is_allocator(tested: &'static Tested) -> &'static impl allocfuzz::GlobalAlloc { tested }",
  trait: (path: string): string => `use ${path} as _;`,
  maker: ({ code }: Way, i: number): string =>
    `unsafe fn make_${i}(base: usize, size: usize) -> Tested { ${code} }`,
  constant: (maker: Way, i: number): string => staticOf(`MADE_${i}`, maker),
  init: (candidate: Candidate, { code }: Way, i: number): string =>
    `unsafe fn init_${i}(tested: ${referenceTo(candidate)}, base: usize, size: usize) -> i32 { allocfuzz::status(${code}) }`,
};

function trialOf({ candidate, ways }: Attempt): Trial {
  const lines = [
    LINES.type(candidate),
    LINES.isAllocator,
    ...ways.traits.map(LINES.trait),
    ...ways.makers.map(LINES.maker),
    ...ways.makers.flatMap((maker, i) => (maker.takesHeap ? [] : [LINES.constant(maker, i)])),
    ...ways.inits.map((init, i) => LINES.init(candidate, init, i)),
  ];
  const standIns = `const MALLOC_ALIGN: usize = 8; unsafe fn allocator() -> &'static allocfuzz::StandIn { loop {} }`;
  const support = supportText()
    .replaceAll('#[no_mangle]', '')
    .replace('extern crate std;', '$& pub use self::std::alloc::System as StandIn;');
  return { module: candidate.module, lines, support: `use super::*; ${standIns}\n${support}` };
}

function judge(
  { candidate, ways }: Attempt,
  compiled: ReadonlySet<string>,
): { plan?: Plan; obstacle?: string } {
  if (!compiled.has(LINES.type(candidate)) || !compiled.has(LINES.isAllocator)) return {};
  const traits = ways.traits.filter((path) => compiled.has(LINES.trait(path)));
  const makers = ways.makers.filter((maker, i) => compiled.has(LINES.maker(maker, i)));
  const init = ways.inits.find((way, i) => compiled.has(LINES.init(candidate, way, i)));
  const plain = makers.find(({ takesHeap }) => !takesHeap);
  const onHeap = makers.find(({ takesHeap }) => takesHeap);
  if (onHeap && !(plain && init?.takesHeap)) {
    return {
      plan: { candidate, traits, maker: onHeap, isConst: false, init: init?.takesHeap ? undefined : init },
    };
  }
  if (!plain && !candidate.global) {
    return {
      obstacle: `${candidate.type} has no constructor that takes nothing, a base and a size, or a slice. Add one, ${OWN_GLUE}.`,
    };
  }
  const [required] = ways.required;
  if (required && !init?.takesHeap) {
    const parameters = required.parameters.map(({ name, type }) => `${name}: ${type}`).join(', ');
    return {
      obstacle: `${candidate.type} seems to need ${required.owner}::${required.name}(${parameters}), which allocfuzz cannot call. Give it a method init(&self, base: usize, size: usize), or add glue like examples/rust/global_alloc.rs to the crate.`,
    };
  }
  const isConst = plain !== undefined && compiled.has(LINES.constant(plain, ways.makers.indexOf(plain)));
  return { plan: { candidate, traits, maker: plain, isConst, init } };
}
