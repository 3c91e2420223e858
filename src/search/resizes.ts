import type { Block } from '../model/block.js';
import type { Size } from '../model/operation.js';
import type { SizeContext } from './sizes.js';

type Resize = (context: SizeContext & { size(): Size }, block: Block) => Size;

const anySize: Resize = (context) => context.size();

/** By about what a header or the smallest free block takes, which is where splitting goes wrong. */
const slightlyLess: Resize = ({ dice }, { size }) =>
  Math.max(0, size - (dice.evenly() ? dice.pick([8, 8, 16, 24, 32]) : dice.magnitude(1, Math.min(size, 48))));

const slightlyMore: Resize = ({ dice }, { usable }) => usable + dice.magnitude(1, 64) - 1;

/** All the room up to the next block, and sometimes down to the one before. */
const intoNeighbours: Resize = ({ dice, session, capacity, typical }, { ptr, end }) => {
  const from = dice.mostly() ? ptr : (session.live.endBelow(ptr) ?? ptr);
  const to = session.live.startAbove(end) ?? (session.given ? session.regions.highestEnd : end + typical);
  return Math.max(0, Math.min(to - from, 2 * capacity) - dice.overhead());
};

const byFactor: Resize = ({ dice, capacity }, { size }) =>
  Math.floor(Math.min(size, capacity) * dice.pick([0, 0.25, 0.5, 0.5, 1, 1.5, 2, 2, 4]));

/** The ways to choose a block's new size. */
export const RESIZES: readonly Resize[] = [anySize, slightlyLess, slightlyMore, intoNeighbours, byFactor];
