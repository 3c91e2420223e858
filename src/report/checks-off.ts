import type { TargetInfo } from '../engine/engine.js';

/** A check that did not run, and what would switch it on. */
export interface CheckOff {
  check: string;
  enable: string;
}

/** What each optional method switches on, with its native symbol. */
const BY_METHOD: readonly (readonly [method: string, check: string, symbol: string])[] = [
  ['realloc', 'realloc-content', 'af_realloc'],
  ['calloc', 'calloc-dirty', 'af_calloc'],
  ['alignedAlloc', 'requested alignment', 'af_aligned_alloc'],
  ['usableSize', 'usable-size', 'af_usable_size'],
  ['check', 'self-check', 'af_check'],
  ['stats', 'stats', ''],
  ['walk', 'walk', ''],
];

export function checksOff(
  { promises, guaranteesFit, heapSource, build }: TargetInfo,
  methods: readonly string[],
): CheckOff[] {
  const declare = (what: string): string =>
    `declare ${what}${build ? ` in ${build.compiled}Target({...})` : ''}`;
  const off: CheckOff[] = [];
  for (const [method, check, symbol] of BY_METHOD) {
    if (methods.includes(method)) continue;
    if (!build) off.push({ check, enable: `add ${method}()` });
    else if (symbol) off.push({ check, enable: `define ${symbol}()` });
  }
  if (!guaranteesFit) off.push({ check: 'false-oom', enable: declare('guaranteedFit') });
  if (heapSource === 'growing')
    off.push({ check: 'coalescing', enable: 'take a fixed heap through af_init()' });
  else if (promises.reclaims !== 'coalesced')
    off.push({ check: 'coalescing', enable: declare("reclaims: 'coalesced'") });
  if (promises.reclaims === 'never') off.push({ check: 'leak', enable: declare("reclaims: 'reused'") });
  if (promises.detects.length === 0) off.push({ check: 'undetected-misuse', enable: declare('detects') });
  return off;
}
