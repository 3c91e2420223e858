/** What members and parameters are for, by their names. Types cannot tell `(count, size)` from `(size, alignment)`. */

/** In each list, an earlier name is preferred. Case and underscores do not count. */
const MEMBERS = {
  allocate: [
    /^(allocate|alloc|malloc)$/,
    /^(try|raw|aligned|mem)?(allocate|alloc|malloc)(aligned|align|raw|bytes|memory|mem|block|chunk|object|node|one)?$/,
    /^push(size|bytes)?$/,
  ],
  free: [
    /^(deallocate|dealloc|free)$/,
    /^(raw|aligned|mem)?(deallocate|dealloc|free)(aligned|align|raw|bytes|memory|mem|block|chunk|object|node|one)?$/,
    /^release$/,
  ],
  /** These hand out and take back objects, so they count only where the result is typed. */
  create: [/^(new|construct|create|make|emplace|acquire|borrow|obtain|get|take)(element|object|obj|item)?$/],
  destroy: [/^(delete|destroy|destruct|release|recycle|return|put|giveback)(element|object|obj|item)?$/],
  pop: [/^(pop|deallocate|(free|deallocate)(last|top))$/],
  reallocate: [/^(reallocate|realloc)$/],
  reset: [/^(reset|clear)$/, /^(free|deallocate|dealloc|reset|clear)all$/],
  /** Elsewhere than in a memory resource, `release()` may well leave the allocator without memory. */
  releaseAll: [/^release$/],
  init: [/^(init|initiali[sz]e)$/, /^(setup|startup|create)$/],
  instance: [/^(get)?(instance|singleton)$/, /^get$/],
  maxSize: [/^maxsize$/],
  mark: [
    /^(get|save|create|make)?(current|top)?(mark|marker|checkpoint|savepoint|snapshot)$/,
    /^save(state)?$/,
  ],
  rewind: [
    /^(free|reset|rewind|rollback|release|restore|clear|deallocate|pop|unwind)(to)?(mark|marker|checkpoint|savepoint|snapshot|state)?$/,
  ],
} as const;

export type Job = keyof typeof MEMBERS;

export const plainName = (name: string): string => name.replaceAll('_', '').toLowerCase();

/** How good a name is for a job: 0 is best, and -1 means that it is not for that job. */
export function rankFor(job: Job, name: string): number {
  return MEMBERS[job].findIndex((pattern) => pattern.test(plainName(name)));
}

export function hasJob(name: string): boolean {
  return (Object.keys(MEMBERS) as Job[]).some((job) => rankFor(job, name) >= 0);
}

/**
 * - `total`: the bytes of the whole heap. `unit`: those of one block. `size`: either.
 * - `count`: a number of blocks or elements.
 * - `least`: the smallest block. `extra`: a detail for which 0 will do.
 * - `scaled`: a size that is not in bytes, for which no value can be guessed.
 */
export type Meaning =
  'alignment' | 'address' | 'total' | 'unit' | 'size' | 'count' | 'least' | 'old' | 'extra' | 'scaled';

const BLOCK = '(block|chunk|slot|cell|element|elem|object|obj|item|node|unit|entry|page)';
const BYTES = '(size|sz|bytes|length|len)';

/** The first that matches decides. They are matched against a name's words in lower case, with spaces between. */
const MEANINGS: readonly (readonly [Meaning, RegExp])[] = [
  ['scaled', /\b(log|log2|bits|shift|order|pow|power|[kmg]i?b|(kilo|mega)bytes)\b/],
  ['alignment', /align|aligment|^a$|^al$|boundary/],
  ['extra', /\b(offset|flags?|line|tag|hint|id)\b/],
  ['old', /\b(old|prev|previous|current)\b/],
  ['least', new RegExp(`\\b(min|minimum|smallest|leaf) ?${BLOCK}?`)],
  [
    'count',
    new RegExp(`\\b(n|num|number|nb|count|amount)( of)? ?${BLOCK}|${BLOCK}s\\b(?! ${BYTES})|allocations`),
  ],
  ['unit', new RegExp(`${BLOCK}s? ?${BYTES}|${BYTES} (of|per) (each |a )?${BLOCK}|stride`)],
  ['total', new RegExp(`bytes?\\b|total|(heap|arena|buffer|buf|memory|mem|region|stack) ?${BYTES}`)],
  ['count', /\b(count|cnt|num|number)\b/],
  ['size', new RegExp(`${BYTES}|capacity|\\b(cap|n|s|amount)$`)],
  ['address', /\b(base|start|begin|addr|address)\b/],
];

export function meaningOf(name: string): Meaning | undefined {
  const words = name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replaceAll('_', ' ')
    .trim()
    .toLowerCase();

  return MEANINGS.find(([, pattern]) => pattern.test(words))?.[0];
}
