import { spell, splitList, type Token } from './tokens.js';

/** The lines of `rustc --print cfg`, such as `unix` and `feature="spin"`. */
export type Configuration = ReadonlySet<string>;

/**
 * Whether the predicate of a `#[cfg]` holds. Without a configuration, all that is known is that this is no test, and
 * what depends on more is undefined.
 */
export function holds(predicate: readonly Token[], configuration?: Configuration): boolean | undefined {
  const [{ text: name } = { text: '' }, list] = predicate;
  if (list?.text !== '(') {
    if (name === 'true' || name === 'false') return name === 'true';
    return configuration?.has(spell(predicate)) ?? (name === 'test' ? false : undefined);
  }
  const values = splitList(list.inside).map((each) => holds(each, configuration));
  if (name === 'not') return values[0] === undefined ? undefined : !values[0];
  const decisive = name === 'any';
  if (values.includes(decisive)) return decisive;
  return values.includes(undefined) ? undefined : !decisive;
}

/** The features that would make a predicate hold, as far as features can. */
export function featuresFor([name, second, third]: readonly Token[]): string[] {
  if (name?.text === 'feature' && third) return [third.text.slice(1, -1)];
  const each = second?.text === '(' ? splitList(second.inside).map(featuresFor) : [];
  if (name?.text === 'any') return each.find((features) => features.length > 0) ?? [];
  return name?.text === 'all' ? each.flat() : [];
}

/** An attribute as it takes effect: a `cfg_attr` becomes those that it holds, or none. */
export function effective(attribute: Token[], configuration?: Configuration): Token[][] {
  const [name, list] = attribute;
  if (name?.text === 'unsafe' && list) return [list.inside];
  if (name?.text !== 'cfg_attr' || !list) return name ? [attribute] : [];
  const [predicate = [], ...held] = splitList(list.inside);
  return holds(predicate, configuration) === false
    ? []
    : held.flatMap((each) => effective(each, configuration));
}
