import type { Stats } from '../contract.js';
import { checkGuards } from './content-checks.js';
import { type FreshHeap, largestServed, type OnFreshHeap, serves } from './fresh-heap.js';
import { checkStats, FIGURES } from './inspection.js';
import { clampSize } from './limits.js';
import type { Session } from './session.js';
import { violate } from './violation.js';

/** An allocator that draws random numbers may not serve the same on every fresh heap, so this many must agree. */
const FRESH_TRIES = 8;

export function probeLargestFree(session: Session, stats: Stats): void {
  const { largestFree = 0 } = stats;
  if (largestFree < Math.max(1, session.declarations.minSize) || largestFree > Number.MAX_SAFE_INTEGER)
    return;
  const size = clampSize(largestFree, session.declarations);
  if (serves(session, size)) return;
  violate('stats', `stats().largestFree is ${largestFree}, but malloc(${size}) was refused`, {
    site: 'largestFree refused',
    probe: { type: 'largest-free', size },
  });
}

/** The figures that must be back at their first value, given what the target says it reclaims. */
function returningFigures({ declarations, reshaping, given }: Session): readonly (keyof Stats)[] {
  if (declarations.reclaims === 'never' || reshaping.done.length > 0) return [];
  return declarations.reclaims === 'coalesced' && given ? FIGURES : ['usedBytes'];
}

/** The block that an emptied heap must serve, if it merges what is freed. */
function owedSize({ live, declarations }: Session, { capacity, isOnePiece }: FreshHeap): number {
  if (isOnePiece) return capacity;
  // The part that was used is one free block now. This much of it is left however sizes are rounded up.
  const surelyFree = 0.75 * 2 ** Math.floor(Math.log2(live.span));
  return clampSize(Math.max(capacity / 8, Math.min(capacity, surelyFree)), declarations);
}

/**
 * Takes the largest block that the emptied heap serves, then the largest beside it, and so on for each region.
 * A fresh heap of the same shape must do no better.
 */
function probeRegions(session: Session, onFreshHeap: OnFreshHeap): void {
  const { declarations, regions, reshaping } = session;
  if (declarations.whenFull === 'aborts') return;
  session.canaries.sampleLargeBlocks();
  const [least, most] = [clampSize(1, declarations), clampSize(regions.bytes, declarations)];
  const sizes: number[] = [];
  while (sizes.length < regions.all.length) {
    const size = largestServed(least, most, (bytes) => serves(session, bytes));
    // What was served a moment ago may be refused now, if its free did not give it back.
    const isHeld = size > 0 && session.allocate(size);
    sizes.push(isHeld ? size : Math.max(0, size - 1));
    if (!isHeld) break;
  }
  checkGuards(session);
  for (const [index, largest] of sizes.entries()) {
    const [held, size] = [sizes.slice(0, index), Math.max(least, largest + 1)];
    const servesMore = (fresh: Session): boolean => {
      for (const op of reshaping.done) fresh.apply(op);
      return `${fresh.regions}` === `${regions}` && [...held, size].every((bytes) => fresh.allocate(bytes));
    };
    if (size > most || !Array.from({ length: FRESH_TRIES }).every(() => onFreshHeap(servesMore))) continue;
    const beside = held.length > 0 ? ` beside blocks of ${held.join(' and ')} bytes` : '';
    const refusal = `with everything freed, malloc(${size}) was refused${beside}`;
    violate('coalescing', `${refusal}, though a fresh heap of the same shape (${regions}) serves it`, {
      probe: { type: 'capacity', size, held },
    });
  }
}

/**
 * With everything freed: the capacity is back, and so are the figures.
 * Returns whether the session is still usable, as a suspicion is weighed on fresh instances.
 */
export function probeRecovery(session: Session, freshHeap: FreshHeap, onFreshHeap: OnFreshHeap): boolean {
  const { declarations, reshaping } = session;
  if (declarations.reclaims === 'coalesced' && reshaping.done.some(({ kind }) => kind !== 'grow')) {
    probeRegions(session, onFreshHeap);
    return false;
  }
  const before = checkStats(session);
  const size = owedSize(session, freshHeap);
  const probes = declarations.reclaims === 'coalesced' && freshHeap.capacity > 0 && size > 0;
  if (probes && !serves(session, size)) {
    for (let i = 0; i < FRESH_TRIES; i++)
      if (!onFreshHeap((fresh) => Boolean(fresh.allocate(size)))) return false;
    violate(
      'coalescing',
      `with everything freed, malloc(${size}) was refused, though a fresh heap serves it`,
      {
        probe: { type: 'capacity', size },
      },
    );
  }
  const first = session.inspector.firstStats;
  const strays = returningFigures(session).filter((figure) => before[figure] !== first[figure]);
  if (strays.length === 0) return true;
  // Late merging and delayed reuse catch up under the pressure of a probe, and may then hold back its block.
  const pressed = (target: Session): Stats => {
    if (target !== session || !probes) serves(target, size);
    return checkStats(target);
  };
  const after = pressed(session);
  if (strays.every((figure) => after[figure] === first[figure])) return true;
  const fresh = onFreshHeap(pressed) ?? first;
  const figure = strays.find((name) => after[name] !== first[name] && after[name] !== fresh[name]);
  if (figure === undefined) return false;
  violate(
    'stats',
    `with everything freed, stats().${figure} is ${before[figure]}; it began at ${first[figure]}`,
    {
      site: figure,
      probe: { type: 'figure', figure },
    },
  );
}
