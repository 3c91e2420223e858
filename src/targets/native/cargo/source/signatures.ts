import { type Item, nameOf } from './items.js';
import { baseName, flatten, pastGenerics, spell, splitList, type Token, wordsIn } from './tokens.js';

export interface Parameter {
  readonly name: string;
  readonly type: string;
}

export interface Signature {
  readonly name: string;
  /** The name of the type or trait that it belongs to, and the trait that it implements. Empty if there is none. */
  readonly owner: string;
  readonly trait: string;
  readonly takesSelf: boolean;
  /** Without `self`. */
  readonly parameters: readonly Parameter[];
  readonly item: Item;
}

export interface Implementation {
  readonly type: string;
  /** Its bare name, or empty. */
  readonly trait: string;
  /** Whether `type` holds type or const parameters, which have to be filled in. */
  readonly isGeneric: boolean;
}

export function implementationOf({ tokens }: Item): Implementation {
  const start = pastGenerics(tokens, 0);
  const where = tokens.findIndex(({ text }) => text === 'where');
  const header = tokens.slice(start, where < 0 ? -1 : where);
  const split = header.findIndex(({ text }) => text === 'for');
  return {
    type: spell(header.slice(split + 1)).replace(/'\w+/g, "'static"),
    trait: split < 0 ? '' : baseName(spell(header.slice(0, split))),
    isGeneric: splitList(tokens.slice(1, Math.max(start - 1, 0))).some(([first]) => first.text[0] !== "'"),
  };
}

/** Every function among the items, and in their impls and traits. */
export function signaturesIn(items: readonly Item[]): Signature[] {
  return items.flatMap((item) => {
    const { type, trait } =
      item.keyword === 'impl'
        ? implementationOf(item)
        : { type: item.keyword === 'trait' ? nameOf(item) : '', trait: '' };
    const functions = [item, ...item.members].filter(({ keyword }) => keyword === 'fn');
    return functions.map((each) => signatureOf(each, baseName(type), trait));
  });
}

function signatureOf(item: Item, owner: string, trait: string): Signature {
  const all = splitList(item.tokens[pastGenerics(item.tokens, 1)]?.inside ?? []);
  const takesSelf = wordsIn(all[0] ?? []).includes('self');
  const parameters = all.slice(takesSelf ? 1 : 0).map((tokens) => {
    const colon = tokens.findIndex(({ text }) => text === ':');
    return { name: tokens[colon - 1]?.text ?? '', type: spell(tokens.slice(colon + 1)) };
  });
  return { name: nameOf(item), owner, trait, takesSelf, parameters, item };
}

/** The names in a type, those of the types that they hold, and those of the traits that they implement. */
export function namesWithin(type: string, items: readonly Item[]): Set<string> {
  const names = new Set(type.match(/\w+/g));
  const links = items.flatMap((item): [string, string[]][] => {
    if (/^(struct|enum|union|type)$/.test(item.keyword)) return [[nameOf(item), wordsIn(item.tokens)]];
    const implementation = item.keyword === 'impl' ? implementationOf(item) : undefined;
    return implementation?.trait ? [[baseName(implementation.type), [implementation.trait]]] : [];
  });
  for (const name of names) {
    for (const [from, to] of links) if (from === name) for (const each of to) names.add(each);
  }
  return names;
}

/** The functions that `callers` may lead to. A call is known by its name and by how many arguments it has. */
export function reachedFrom(callers: readonly Signature[], all: readonly Signature[]): Set<Signature> {
  const reached = new Set(callers);
  for (const { item } of reached) {
    const calls = callsIn(item.tokens.slice(-1));
    for (const each of all) if (calls.has(callOf(each))) reached.add(each);
  }
  return reached;
}

export const callOf = ({ name, parameters }: Signature): string => `${name}/${parameters.length}`;

function callsIn(body: readonly Token[]): Set<string> {
  const tokens = flatten(body);
  return new Set(
    tokens.flatMap(({ text, inside }, i) =>
      text === '(' ? [`${tokens[i - 1]?.text}/${splitList(inside).length}`] : [],
    ),
  );
}
