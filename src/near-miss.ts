/** The names that mean something in one place. */
export interface Vocabulary {
  readonly known: readonly string[];
  /** What the same things are called elsewhere, each with what to write here. */
  readonly otherNames?: Readonly<Record<string, string>>;
}

/** One letter turns a shorter word into another that is meant: `mask` is no slip for `mark`. */
const SHORTEST_MISTYPED = 6;

const plain = (name: string): string => name.toLowerCase().replace(/[_-]/g, '').replace(/s$/, '');

/** One letter after the first is added, dropped, changed or swapped with its neighbour. */
function isMistyped(given: string, right: string): boolean {
  const at = [...right].findIndex((letter, i) => letter !== given[i]);
  if (right.length < SHORTEST_MISTYPED || at === 0) return false;
  const [a, b] = [given, right].map((name) => name.slice(at < 0 ? right.length : at));
  const isSwapped = a[0] === b[1] && a[1] === b[0] && a.slice(2) === b.slice(2);
  return isSwapped || a.slice(1) === b || a === b.slice(1) || a.slice(1) === b.slice(1);
}

/** What was probably meant by a name that is not known. */
export function meantBy(name: string, { known, otherNames = {} }: Vocabulary): string | undefined {
  const spellings = [...known.map((each) => [each, each]), ...Object.entries(otherNames)];
  const given = plain(name);
  const match =
    spellings.find(([spelling]) => plain(spelling) === given) ??
    spellings.find(([spelling]) => isMistyped(given, plain(spelling)));
  return match?.[1];
}

/**
 * A warning for each name that is ignored, and looks like one that is missing. Other names are left alone, as
 * programs may keep things of their own in these objects. `owner` precedes the name in the warning.
 */
export function nearMisses(owner: string, names: readonly string[], vocabulary: Vocabulary): string[] {
  return names.flatMap((name) => {
    const meant = vocabulary.known.includes(name) ? undefined : meantBy(name, vocabulary);
    return meant === undefined || names.includes(meant)
      ? []
      : `Warning: ${owner} ${name} is ignored. If you meant ${meant}, write that.`;
  });
}
