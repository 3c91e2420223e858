import { roundUp } from '../model/limits.js';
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
  addHeapRegion: {
    chance: 0.5,
    weight: 2,
    draw(dice, { regions, heap, declarations: { minHeap, maxHeap, granularity } }) {
      const onGrid = regions.openings.map(({ start, end }) => ({
        start: roundUp(start, granularity),
        end: end - (end % granularity),
      }));
      const opening = dice.pick(onGrid.filter(({ start, end }) => end - start >= minHeap));
      if (!opening) return undefined;
      const room = opening.end - opening.start;
      const largest = Math.min(room, maxHeap, 2 * heap.size);
      const size = dice.pick([
        minHeap,
        Math.min(heap.size, largest),
        dice.magnitude(minHeap / granularity, largest / granularity) * granularity,
      ]);
      // Close to a neighbour, an allocator may take two regions for one.
      const slack = (room - size) / granularity;
      return makeOp(
        'addHeapRegion',
        0,
        size,
        opening.start + dice.pick([0, slack, dice.between(0, slack)]) * granularity,
      );
    },
  },
  shrinkHeap: {
    chance: 0.5,
    weight: 3,
    draw(dice, { regions: { end }, live, heap, declarations: { minHeap, granularity } }) {
      const most = end - heap.base - minHeap;
      if (most < granularity) return undefined;
      const unused = end - (live.endBelow(end) ?? heap.base);
      const edges = [unused - dice.overhead(), unused + dice.magnitude(1, 64), (end - heap.base) / 2, most];
      const bytes = dice.pick([...edges, dice.magnitude(1, most), dice.between(1, most)]);
      return makeOp('shrinkHeap', 0, Math.min(roundUp(Math.max(1, bytes), granularity), most));
    },
  },
  compactHeap: { chance: 0.7, weight: 3, draw: () => makeOp('compactHeap') },
};

export function isPlain(kind: string): kind is PlainKind {
  return kind in PLAIN_MOVES;
}
