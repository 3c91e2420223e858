import type { Case } from './operation.js';

export const VIOLATION_KINDS = [
  'overlap',
  'misaligned',
  'out-of-bounds',
  'canary',
  'realloc-content',
  'calloc-dirty',
  'coalescing',
  'leak',
  'false-oom',
  'usable-size',
  'stats',
  'walk',
  'self-check',
  'undetected-misuse',
  'crash',
  'hang',
  'deadlock',
  'vacuous',
] as const;

export type ViolationKind = (typeof VIOLATION_KINDS)[number];

export interface Violation {
  readonly kind: ViolationKind;
  /** May quote the target: treat it as untrusted text. */
  readonly message: string;
  /** Tells faults of one kind apart (which figure, which crash site). It is only compared, and has no sizes or addresses. */
  readonly site: string;
  /** The offending addresses, end excluded. */
  readonly range?: { readonly start: number; readonly end: number };
  /** The first bytes from `range.start`, as they should be and as they are. */
  readonly bytes?: { readonly expected: readonly number[]; readonly actual: readonly number[] };
  /** For `canary`: the bytes are guards, not those of a block. */
  readonly isGuard?: boolean;
  /** For a recorded `canary`: the index of the step that did the damage, or -1 if it came before the first. */
  readonly culprit?: number;
  /** The call that failed or did the damage, such as `create` or `check`, if it was not the step but came after it. */
  readonly sideCall?: string;
  /** The target stopped itself, with a throw, an assert or an exit. */
  readonly isDeliberate?: boolean;
  /** The target took its process with it, so each further run of the case costs a new one. */
  readonly killedProcess?: boolean;
  /** The system had refused the target memory earlier in the case. */
  readonly followsRefusal?: boolean;
  /** For `false-oom`: what `guaranteedFit` gave for the refused request. */
  readonly promisedGap?: number;
  /** The probe whose verdict this is. Without one, the calls made show the violation by themselves. */
  readonly probe?: ProbeVerdict;
}

export interface FailingCase {
  readonly case: Case;
  readonly violation: Violation;
}

export type ProbeVerdict =
  /** With the case's blocks still live, the request that `stats().largestFree` named was refused. */
  | { readonly type: 'largest-free'; readonly size: number }
  /** With everything freed, `figure` was not back at its first value. */
  | { readonly type: 'figure'; readonly figure: string }
  /**
   * With everything freed, `size` was refused, which a fresh heap serves. After `addHeapRegion` or `shrinkHeap`, the
   * fresh heap has the same shape, and both first served the sizes in `held`.
   */
  | { readonly type: 'capacity'; readonly size: number; readonly held?: readonly number[] }
  /** The heap was filled with blocks of `size` and emptied, over and over; `counts` of them fitted. */
  | {
      readonly type: 'refill';
      readonly size: number;
      readonly counts: readonly number[];
      /** The case's calls were made again before each later fill. */
      readonly repeatsCase?: true;
    }
  /** By the end of the case's own calls, a self-growing heap had grown by more than `limit`. */
  | { readonly type: 'footprint'; readonly limit: number }
  /** After `cycles` repeats of the case, each freeing everything, the heap had run dry or grown by `grown`. */
  | {
      readonly type: 'cycle';
      readonly cycles: number;
      readonly grown?: number;
      /** If it ran dry: `left` blocks of `size` then fitted, and `atFirst` after one repeat on a fresh heap. */
      readonly room?: { readonly size: number; readonly left: number; readonly atFirst: number };
    };

/** Carries a violation out of the checker. */
export class ViolationError extends Error {
  override name = 'ViolationError';

  readonly kind: ViolationKind;
  /** @internal */
  readonly violation: Violation;

  /** @internal */
  constructor(violation: Violation) {
    super(`${violation.kind}: ${violation.message}`);
    this.kind = violation.kind;
    this.violation = violation;
  }
}

export function violate(
  kind: ViolationKind,
  message: string,
  details: Partial<Omit<Violation, 'kind' | 'message'>> = {},
): never {
  throw new ViolationError({ kind, message, site: '', ...details });
}
