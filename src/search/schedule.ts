/** Decides what kind of case each number in a stream is. Whatever must not be left to chance has numbers of its own. */

export interface Marathon {
  /** How many blocks, all live at once or one after another. */
  readonly count: number;
  readonly keepsBlocks: boolean;
}

/** The budget that a stream has. */
export interface Plan {
  /** The cases of this stream, and of the whole campaign. Infinity if only the clock ends it. */
  readonly cases: number;
  readonly campaignCases: number;
  /** Whether a clock can cut a long case short. */
  readonly isTimed: boolean;
}

/** `turn` counts the cases of that kind. */
export type Slot =
  | { readonly kind: 'marathon'; readonly marathon: Marathon }
  | { readonly kind: (typeof TURNS)[number]['kind'] | 'ordinary'; readonly turn: number };

export type CaseKind = Slot['kind'] | 'solving' | 'mutant';

export const LONGEST_MARATHON = 2 ** 16 + 64;
/** The default budget of `describeAllocator`. */
export const RUNS_FOR_EVERY_MARATHON = 1000;

/**
 * Just past where 16-, 12- and 8-bit counters wrap. Each comes at case `first`, or at the share `by` of a smaller
 * budget, and then once in `every` cases. A campaign of fewer cases than it `needs` goes without. The longest can
 * take a quadratic allocator many seconds, so they come late unless a clock can cut them short.
 */
const MARATHONS = [
  {
    count: LONGEST_MARATHON,
    keepsBlocks: true,
    needs: RUNS_FOR_EVERY_MARATHON,
    first: 3000,
    timed: 1000,
    by: 0.9,
    every: 6000,
  },
  {
    count: LONGEST_MARATHON,
    keepsBlocks: false,
    needs: RUNS_FOR_EVERY_MARATHON,
    first: 1500,
    timed: 700,
    by: 0.8,
    every: 6000,
  },
  { count: 2 ** 12 + 64, keepsBlocks: true, needs: 250, first: 250, timed: 250, by: 0.7, every: 1000 },
  { count: 2 ** 8 + 64, keepsBlocks: true, needs: 50, first: 61, timed: 61, by: 0.6, every: 200 },
  { count: 2 ** 8 + 64, keepsBlocks: false, needs: 50, first: 83, timed: 83, by: 0.5, every: 200 },
];

/** A step takes about 3 ns, and a case as long as 60,000 of them. So these are 0.4 s, and a tenth of a run. */
const MARATHON_STEPS = { least: 2 ** 27, perCase: 6000 };

/** How many steps of the target's own code a marathon may take, in a stream that has no clock. */
export function stepsForMarathon({ cases }: Plan): number {
  return Math.max(MARATHON_STEPS.least, MARATHON_STEPS.perCase * cases);
}

/** Each kind comes at case `first`, and then once in `every`. No two share a number. */
const TURNS = [
  { kind: 'commands', first: 9, every: 10 },
  { kind: 'combinations', first: 4, every: 10 },
  { kind: 'lone cycle', first: 12, every: 25 },
  { kind: 'giant blocks', first: 26, every: 50 },
  { kind: 'large blocks', first: 201, every: 400 },
] as const;

export function slotOf(index: number, { cases, campaignCases, isTimed }: Plan): Slot {
  for (const marathon of MARATHONS) {
    const first = Math.min(isTimed ? marathon.timed : marathon.first, Math.floor(marathon.by * cases));
    if (campaignCases >= marathon.needs && index % marathon.every === first)
      return { kind: 'marathon', marathon };
  }
  const { kind = 'ordinary', every = 1 } = TURNS.find((turn) => index % turn.every === turn.first) ?? {};
  return { kind, turn: Math.floor(index / every) };
}
