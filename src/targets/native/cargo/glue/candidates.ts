import { hasAttribute, type Item, type Module, nameOf } from '../source/items.js';
import { implementationOf } from '../source/signatures.js';
import { baseName, pastGenerics, spell, tokenize, wordsIn } from '../source/tokens.js';

/** Something in a crate that may be the allocator to test. */
export interface Candidate {
  /** As it is written in `module`. */
  readonly type: string;
  /** Whether `type` still has parameters, such as the N of `Heap<N>`. */
  readonly isGeneric: boolean;
  /** The glue goes here, where it sees what is private. */
  readonly module: Module;
  readonly features: readonly string[];
  /** The `#[global_allocator]`. It has memory if it is made from another static. */
  readonly global?: { readonly name: string; readonly hasMemory: boolean };
}

export function candidatesIn(items: readonly Item[]): Candidate[] {
  const statics = items.filter(({ keyword }) => keyword === 'static');
  const globals = statics
    .filter((item) => hasAttribute(item, 'global_allocator'))
    .map((item): Candidate => {
      const { tokens, module, features } = item;
      const [colon, equals] = [':', '='].map((mark) => tokens.findIndex(({ text }) => text === mark));
      const value = wordsIn(tokens.slice(equals));
      const hasMemory =
        value.includes('static') || statics.some((each) => each !== item && value.includes(nameOf(each)));
      const type = spell(tokens.slice(colon + 1, equals));
      return { type, isGeneric: false, module, features, global: { name: nameOf(item), hasMemory } };
    });
  const types = items.flatMap((item): Candidate[] => {
    const implementation = item.keyword === 'impl' ? implementationOf(item) : undefined;
    if (implementation?.trait !== 'GlobalAlloc' || implementation.type.startsWith('&')) return [];
    return [{ ...implementation, module: item.module, features: item.features }];
  });
  return [...globals, ...types];
}

/** What `--type` calls it. Its module is part of that only where another has the same type. */
export function labelOf(candidate: Candidate, all: readonly Candidate[]): string {
  const { global, type, module } = candidate;
  const isShared = all.some((other) => other !== candidate && !other.global && other.type === type);
  return global?.name ?? (isShared ? `${module.path}::${type}` : type);
}

/** Those that `--type` may mean: by the static's name, by the whole type, or else by a name within it. */
export function namedBy(wanted: string, all: readonly Candidate[]): Candidate[] {
  const type = spell(tokenize(wanted));
  const isInModule = (module: Module, rest: string): boolean =>
    `::${module.path}::${rest}`.endsWith(`::${type}`);
  const filledIn = all
    .filter((each) => each.isGeneric && type.includes('<') && baseName(each.type) === baseName(type))
    .map((each) => ({ ...each, type, isGeneric: false }));
  const matches = [
    all.filter(({ global }) => global?.name === type),
    all.filter((each) => isInModule(each.module, each.type)),
    filledIn,
    all.filter((each) => each.type.match(/\w+/g)?.some((name) => isInModule(each.module, name))),
  ];
  return matches.find((found) => found.length > 0) ?? [];
}

const MAX_FILLINGS = 3;

/** How a generic type may be filled in: by its defaults, or as in `texts`, with the commonest way first. */
export function fillingsOf({ type }: Candidate, texts: readonly string[]): string[] {
  const name = baseName(type);
  const counts = new Map<string, number>();
  for (const [, rest] of texts.join('\n').matchAll(new RegExp(`\\b${name}(?:::)?(?=(<.*))`, 'g'))) {
    const tokens = tokenize(rest);
    const filling = name + spell(tokens.slice(0, pastGenerics(tokens, 0)));
    const isDeclaration = filling === type || /[^:]:[^:]/.test(filling);
    if (!isDeclaration && filling !== name) counts.set(filling, (counts.get(filling) ?? 0) + 1);
  }
  const commonest = [...counts].sort(([, a], [, b]) => b - a).map(([filling]) => filling);
  // Where a type is used, its lifetimes are often left out.
  const lifetimes = type.match(/'static/g)?.join(', ');
  const withLifetimes = (filling: string): string =>
    !lifetimes || filling.includes("'")
      ? filling
      : filling.replace(/<|$/, (mark) => `<${lifetimes}${mark ? ', ' : '>'}`);
  return [name, ...commonest.slice(0, MAX_FILLINGS)].map(withLifetimes);
}

/** Gives its whole path to each type that `module` may not have imported. */
export function qualify(type: string, module: Module, items: readonly Item[]): string {
  return type.replace(/(?<![\w:'])[A-Z]\w*/g, (name) => {
    const isNamedHere = (item: Item): boolean =>
      item.module.path === module.path && item.keyword === 'use' && wordsIn(item.tokens).includes(name);
    const homes = items.filter(
      (item) => /^(struct|enum|type|const)$/.test(item.keyword) && nameOf(item) === name,
    );
    const isElsewhere =
      homes.length === 1 && homes[0].module.path !== module.path && !items.some(isNamedHere);
    return isElsewhere ? `${homes[0].module.path}::${name}` : name;
  });
}
