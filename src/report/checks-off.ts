import type { TargetInfo } from '../engine/engine.js';

/** A check that did not run, and what would switch it on. */
export interface CheckOff {
  check: string;
  enable: string;
}

/** What each optional method switches on, with its symbol after the prefix. */
const BY_METHOD: readonly (readonly [method: string, check: string, symbol: string])[] = [
  ['realloc', 'realloc-content', 'realloc'],
  ['calloc', 'calloc-dirty', 'calloc'],
  ['alignedAlloc', 'requested alignment', 'aligned_alloc'],
  ['usableSize', 'usable-size', 'usable_size'],
  ['check', 'self-check', 'check'],
  ['stats', 'stats', 'stats'],
  ['walk', 'walk', 'walk'],
];

/** How a compiled target gets a function, given the prefix that its others have. */
function howToDefine(symbol: string, prefix: string, isNative: boolean): string {
  const inspects = symbol === 'stats' || symbol === 'walk';
  const needsOurPrefix = inspects || (isNative && symbol === 'check' && prefix === '');
  if (needsOurPrefix && prefix !== 'af_')
    return `define af_${symbol}(), in glue that gives every function its af_ name`;
  return `define ${isNative && prefix === 'mm_' && symbol === 'check' ? 'mm_checkheap' : prefix + symbol}()`;
}

export function checksOff(
  { declarations, guaranteesFit, heapSource, build, looksThreadSafe, prefix = 'af_' }: TargetInfo,
  methods: readonly string[],
): CheckOff[] {
  const declare = (what: string, flag?: string): string =>
    build && flag ? `pass ${flag}` : `declare ${what}${build ? ` in ${build.compiled}Target({...})` : ''}`;
  const off: CheckOff[] = [];
  for (const [method, check, symbol] of BY_METHOD) {
    if (methods.includes(method)) continue;
    const enable = build ? howToDefine(symbol, prefix, build.compiled === 'native') : `add ${method}()`;
    off.push({ check, enable });
  }
  if (!guaranteesFit) off.push({ check: 'false-oom', enable: declare('guaranteedFit') });
  const addFree = methods.includes('free') ? undefined : build ? `define ${prefix}free()` : 'add free()';
  if (heapSource === 'growing')
    off.push({ check: 'coalescing', enable: 'take a fixed heap through af_init()' });
  else if (addFree) off.push({ check: 'coalescing', enable: addFree });
  else if (declarations.reclaims !== 'coalesced')
    off.push({ check: 'coalescing', enable: declare("reclaims: 'coalesced'", '--reclaims coalesced') });
  if (addFree) off.push({ check: 'leak', enable: addFree });
  else if (declarations.reclaims === 'never')
    off.push({ check: 'leak', enable: declare("reclaims: 'reused'", '--reclaims reused') });
  if (declarations.detects.length === 0)
    off.push({ check: 'undetected-misuse', enable: declare('detects', '--detects double-free') });
  if (looksThreadSafe && declarations.threads === 1)
    off.push({ check: 'races', enable: 'it has locks, atomics or thread-locals, so pass --threads 4' });
  return off;
}
