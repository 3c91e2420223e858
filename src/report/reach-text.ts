import type { Verdict } from '../campaign/verdict.js';
import type { TargetInfo } from '../engine/engine.js';
import { grouped, plural } from '../model/describe.js';
import { LONGEST_MARATHON, RUNS_FOR_EVERY_MARATHON } from '../search/schedule.js';

const UNITS = ['bytes', 'KiB', 'MiB', 'GiB'];

/** Rounded down, so that it never claims more than was reached. */
function bytesText(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(1, bytes)) / 10), UNITS.length - 1);
  return power === 0
    ? plural(bytes, 'byte')
    : `${Math.floor((10 * bytes) / 1024 ** power) / 10} ${UNITS[power]}`;
}

/** How far the cases went. */
export function reachedText({ tally, info }: Verdict): string {
  const { largestBlock, largestAlignment, smallestHeap, largestHeap, methods } = tally;
  const hasHeaps = info?.heapSource !== 'growing' && smallestHeap < largestHeap;
  return [
    `blocks to ${bytesText(largestBlock)}`,
    methods.includes('alignedAlloc') && `alignments to ${bytesText(largestAlignment)}`,
    hasHeaps && `heaps of ${bytesText(smallestHeap)} to ${bytesText(largestHeap)}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** What only `--strict` would try, for a target that has not ruled it out. */
function leftToStrict({ declarations, heapSource }: TargetInfo, methods: readonly string[]): string[] {
  const isDefault = (key: string): boolean =>
    !declarations.chosen.includes(key) && !declarations.chosen.includes('strict');
  const isGiven = heapSource === 'given';
  return [
    isGiven && isDefault('granularity') && declarations.granularity > 1 ? ['odd bases'] : [],
    isGiven && isDefault('minHeap') ? ['smaller heaps'] : [],
    methods.includes('alignedAlloc') && isDefault('maxAlign') && declarations.maxAlign <= 4096
      ? ['larger alignments']
      : [],
  ].flat();
}

/** What a search did not try, each with the flag that goes further. */
export function untriedLines({ tally, info }: Verdict): string[] {
  if (!info) return [];
  const strict = leftToStrict(info, tally.methods);
  const mayBeLarger = info.heapSource === 'given' && !info.declarations.heapCapped;
  // Without instrumentation there are no steps to count, so nothing cuts a marathon short.
  const uncut = info.countsSteps && tally.longestMarathonCut > 0 ? ' --no-feedback' : '';
  const untried = [
    strict.length > 0 && `${strict.join(', ')}: --strict`,
    mayBeLarger && 'larger heaps: --heap ..256M',
    tally.longestMarathon < LONGEST_MARATHON &&
      `${grouped(2 ** 16)} live blocks: --runs ${RUNS_FOR_EVERY_MARATHON}${uncut}`,
  ].filter(Boolean);
  const undecided = `${plural(tally.probesGivenUp, 'leak probe')} ended with no verdict, on a heap that had not settled`;
  return [
    ...(untried.length > 0 ? [`not tried ${untried.join('; ')}`] : []),
    ...(tally.probesGivenUp > 0 ? [`gave up   ${undecided}`] : []),
  ];
}
