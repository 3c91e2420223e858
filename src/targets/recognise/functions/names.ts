/** How the functions of an allocator are named: a stem, one of these verbs, and a suffix. Case and underscores aside. */
const VERBS = {
  malloc: ['malloc', 'allocate', 'alloc'],
  free: ['free', 'deallocate', 'dealloc', 'release', 'mfree', 'dispose'],
  realloc: ['realloc', 'reallocate'],
  calloc: ['calloc', 'callocate'],
  alignedAlloc: ['alignedalloc', 'memalign', 'allocaligned', 'mallocaligned', 'alignedmalloc', 'allocalign'],
  usableSize: ['usablesize', 'mallocusablesize'],
  reset: ['reset', 'freeall'],
} as const;

export type Verb = keyof typeof VERBS;

/** Without the letters that say what a function returns, as in `pvPortMalloc` and `vPortFree`. */
export function plainName(name: string): string {
  return name
    .replace(/^(pv|px|v|x|p)(?=[A-Z])/, '')
    .replaceAll('_', '')
    .toLowerCase();
}

/** Each way to read a name as this verb, as `stem|suffix`. `memalloc` is `me|` and `mem|`. */
export function familiesOf(name: string, verb: Verb): string[] {
  const plain = plainName(name);
  return VERBS[verb].flatMap((word) => {
    const at = plain.lastIndexOf(word);
    return at < 0 ? [] : `${plain.slice(0, at)}|${plain.slice(at + word.length)}`;
  });
}

/** What comes before the verb in the name of an allocating function, as it is spelled. */
export function stemOf(name: string): string {
  return name.replace(/m?alloc(?!.*alloc).*/i, '');
}

export function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .toLowerCase()
    .split('_')
    .filter(Boolean);
}
