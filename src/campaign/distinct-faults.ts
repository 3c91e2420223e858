import { isMisuse, isOversized, type Op } from '../model/operation.js';
import type { FailingCase, ViolationKind } from '../model/violation.js';

/** One mistake often shows as any of several kinds, depending on what happens to lie next to it. */
const FAMILIES: Partial<Record<ViolationKind, string>> = { canary: 'overlap', leak: 'coalescing' };
/** What damaged metadata can lead to, given enough further calls. */
const AFTERMATH: readonly ViolationKind[] = [
  'overlap',
  'canary',
  'out-of-bounds',
  'realloc-content',
  'crash',
  'hang',
];
const SHORTEST_AFTERMATH = 7;
/** Failures that look like a known fault are still shrunk this often, as they may turn out to be another. */
const SECOND_LOOKS = 3;

interface Fingerprint {
  readonly symptom: string;
  /** What the case uses beyond plain `malloc` and `free`. */
  readonly triggers: ReadonlySet<string>;
}

function triggerOf(op: Op): string[] {
  if (isOversized(op)) return [`oversized ${op.kind}`];
  if (op.kind === 'malloc' && op.size === 0) return ['empty'];
  return op.kind === 'malloc' || op.kind === 'free' || op.kind === 'mark' || isMisuse(op) ? [] : [op.kind];
}

function fingerprintOf({ case: { ops }, violation }: FailingCase, shrunk: boolean): Fingerprint {
  const triggers = new Set(ops.flatMap(triggerOf));
  const oversized = [...triggers].filter((trigger) => trigger.startsWith('oversized'));
  // Once shrunk, a case that needs a huge request is the overflow of that call, whatever follows from it.
  if (shrunk && oversized.length > 0) return { symptom: 'overflow', triggers: new Set(oversized) };
  const { kind, site } = violation;
  const named = kind === 'crash' || kind === 'self-check' || kind === 'undetected-misuse';
  return { symptom: `${FAMILIES[kind] ?? kind} ${named ? site : ''}`, triggers };
}

/** Whether `later` is the damage of `earlier` showing in another way, several calls further on. */
export function isAftermath(earlier: FailingCase, later: FailingCase): boolean {
  const [first, second] = [earlier, later].map((failing) =>
    [...fingerprintOf(failing, true).triggers].sort().join(),
  );
  const isLonger = later.case.ops.length >= Math.max(SHORTEST_AFTERMATH, earlier.case.ops.length + 2);
  return (
    isLonger &&
    first !== '' &&
    first === second &&
    [earlier, later].every(({ violation }) => AFTERMATH.includes(violation.kind))
  );
}

function explains(known: Fingerprint, other: Fingerprint): boolean {
  return (
    known.symptom === other.symptom && [...known.triggers].every((trigger) => other.triggers.has(trigger))
  );
}

/** Whether two shrunk failures have the same symptom, and need the same kinds of call. */
export function looksAlike(one: FailingCase, other: FailingCase): boolean {
  const [first, second] = [fingerprintOf(one, true), fingerprintOf(other, true)];
  return explains(first, second) && first.triggers.size === second.triggers.size;
}

/** Tells new faults from those already reported, as well as can be done from outside an allocator. */
export class DistinctFaults {
  private readonly reported: FailingCase[] = [];
  private readonly looks: Fingerprint[] = [];

  /** Whether this failure, as found, could be a new fault. */
  worthShrinking(found: FailingCase): boolean {
    const print = fingerprintOf(found, false);
    const earlier = this.looks.filter((look) => explains(look, print));
    if (earlier.length >= (found.violation.kind === 'hang' ? 1 : SECOND_LOOKS)) return false;
    this.looks.push(print);
    return true;
  }

  has(shrunk: FailingCase): boolean {
    return this.reported.some((earlier) => looksAlike(earlier, shrunk) || isAftermath(earlier, shrunk));
  }

  add(shrunk: FailingCase): void {
    this.reported.push(shrunk);
  }
}
