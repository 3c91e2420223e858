import { makeOp, type Op } from '../model/operation.js';
import type { PlainKind } from '../model/operations.js';
import type { Session } from '../model/session.js';
import type { Dice } from './dice.js';

interface PlainMove {
  /** The chance that a case uses this kind at all, and its greatest weight there, against 8 for `malloc`. */
  readonly chance: number;
  readonly weight: number;
  /** An operation that suits the heap as it is now, if there is one. */
  draw(dice: Dice, session: Session): Op | undefined;
}

/** With this many blocks live, every other reset is left out, so that long cases get to fill the heap. */
const BLOCKS_THAT_HALVE_RESETS = 8;
/** Scopes mostly end in the order in which they began. */
const NEWEST_MARK_SHARE = 0.7;

/** How both generators, the heap-aware one and the fast-check commands, draw the operations that request nothing. */
export const PLAIN_MOVES: Record<PlainKind, PlainMove> = {
  reset: {
    chance: 0.25,
    weight: 1,
    draw: (dice, { live }) =>
      dice.chance(BLOCKS_THAT_HALVE_RESETS / (BLOCKS_THAT_HALVE_RESETS + live.count))
        ? makeOp('reset')
        : undefined,
  },
  mark: { chance: 0.5, weight: 3, draw: (_, { freshId }) => makeOp('mark', freshId) },
  release: {
    // It comes with `mark`.
    chance: 0,
    weight: 3,
    draw(dice, { marks }) {
      const mark = dice.chance(NEWEST_MARK_SHARE) ? marks.at(-1) : dice.pick(marks);
      return mark && makeOp('release', mark.id);
    },
  },
  grow: {
    chance: 0.3,
    weight: 2,
    draw(dice, { regions: { room }, declarations: { granularity } }) {
      return room < granularity
        ? undefined
        : makeOp('grow', 0, dice.magnitude(1, room / granularity) * granularity);
    },
  },
};

export function isPlain(kind: string): kind is PlainKind {
  return kind in PLAIN_MOVES;
}
