import { largestSize, roundUp } from '../model/limits.js';
import { type Size, toSize } from '../model/operation.js';
import type { Session } from '../model/session.js';
import type { Dice } from './dice.js';
import type { Dictionary } from './dictionary.js';
import type { Hint } from './feedback-reader.js';

/** What a size may be drawn from. */
export interface SizeContext {
  readonly dice: Dice;
  readonly session: Session;
  readonly dictionary: Dictionary;
  /** The largest block that a fresh heap serves, or the heap's size where that is unknown. */
  readonly capacity: number;
  /** A size at which this case's calls would about fill the heap. */
  readonly typical: number;
  /** Sizes requested lately, and sizes that the last comparisons point to. */
  readonly recent: readonly number[];
  readonly hints: readonly Hint[];
}

export type SizeSource = (context: SizeContext) => Size;

const PAGES = [256, 1024, 4096, 4096, 4096, 16384, 65536];
const WORD_BITS = [8, 15, 16, 24, 31, 31, 32, 32, 32, 33, 53, 63, 64, 64];

const tiny: SizeSource = ({ dice }) => dice.between(0, 32);
const small: SizeSource = ({ dice }) => dice.between(1, 300);
const uniform: SizeSource = ({ dice, typical }) => dice.between(1, 2 * typical);
const anyMagnitude: SizeSource = ({ dice, capacity }) => dice.magnitude(1, capacity);
const shareOfHeap: SizeSource = ({ dice, capacity }) => dice.magnitude(1 + capacity / 32, capacity);
const again: SizeSource = ({ dice, recent }) =>
  (dice.pick(recent) ?? 16) + (dice.mostly() ? 0 : -dice.nudge());

const classBoundary: SizeSource = ({ dice, capacity, typical }) => {
  const power = 2 ** Math.round(Math.log2(dice.magnitude(4, dice.evenly() ? capacity : 4 * typical)));
  return (
    Math.floor(power * dice.pick([1, 1, 1, 1.5, 1.5, 1.25, 1.75, 1 + dice.between(1, 31) / 32])) +
    dice.nudge()
  );
};

const pageMultiple: SizeSource = ({ dice, capacity }) => {
  const page = Math.min(dice.pick(PAGES), 2 ** Math.floor(Math.log2(capacity)));
  const pages = dice.magnitude(1, dice.evenly() ? Math.min(16, capacity / page) : capacity / page);
  return page * pages + (dice.mostly() ? -dice.overhead() : dice.between(1, 7));
};

const pagesOfHeap: SizeSource = (context) =>
  roundUp(Number(shareOfHeap(context)), 4096) + context.dice.pick([1, -1]) * context.dice.magnitude(1, 32);

const wholeHeap: SizeSource = ({ dice, session, capacity }) => {
  if (dice.evenly()) return capacity + dice.pick([0, 1, 1, -1, 8, -8, -16, -24, -32, -dice.between(0, 96)]);
  const size = session.regions.end - session.heap.base;
  return Math.floor(dice.pick([size, capacity]) / dice.pick([1, 1, 2, 2, 3, 4, 8])) + dice.nudge();
};

const hole: SizeSource = (context) => {
  const { dice, session } = context;
  const { live } = session;
  for (let tries = 0; tries < 6; tries++) {
    const { start, end } = live.gapAt(
      dice.chance(1 / (live.count + 1)) ? 0 : (live.at(dice.fraction())?.end ?? 0),
    );
    if (end - start > 32) return end - start - dice.overhead();
  }
  return again(context);
};

export const allThatIsLeft: SizeSource = (context) => {
  const { dice, session, capacity } = context;
  const lowest = session.live.startAbove(0);
  const highest = session.live.endBelow(session.regions.end);
  if (!session.given || !lowest || !highest) return capacity - session.live.requestedBytes - dice.overhead();
  return Math.max(session.regions.end - highest, lowest - session.heap.base) - dice.overhead();
};

/** Near a power of two where some integer type wraps, on either side. */
const wrapping: SizeSource = ({ dice, session }) => {
  const largest = BigInt(largestSize(session.declarations));
  const bits = dice.mostly() ? dice.pick(WORD_BITS) : dice.between(16, 64);
  const near = BigInt(dice.sometimes() ? dice.between(0, 1) : dice.magnitude(1, dice.pick([16, 64, 8192])));
  const size = (1n << BigInt(bits)) + (dice.evenly() ? near : -near);
  return toSize(size > largest ? largest - (near < largest ? near : 0n) : size);
};

const fromCode: SizeSource = (context) => {
  const { dice, dictionary, hints } = context;
  if (hints.length > 0 && dice.evenly()) return dice.pick(hints).value + dice.pick([0, 0, 0, 1, -1]);
  if (dictionary.isEmpty) return classBoundary(context);
  const value = dictionary.draw(dice);
  if (dice.evenly()) return value;
  if (dice.mostly()) return value + dice.nudge();
  if (dice.evenly()) return value * dice.pick([4, 8, 16, 32, 64]) + dice.nudge();
  return value + dictionary.draw(dice) * dice.between(1, 4);
};

/** Each source with the chance that a case uses it at all: lower for those whose requests are mostly refused. */
const SOURCES: readonly (readonly [SizeSource, number])[] = [
  [tiny, 0.35],
  [small, 0.35],
  [uniform, 0.4],
  [anyMagnitude, 0.25],
  [again, 0.35],
  [classBoundary, 0.35],
  [pageMultiple, 0.12],
  [wholeHeap, 0.2],
  [hole, 0.4],
  [allThatIsLeft, 0.2],
  [wrapping, 0.15],
  [fromCode, 0.4],
];

/** Swarm testing: leaving most sources out of a case lets the rest reach states that a blend never would. */
export function drawSizeSources(dice: Dice, heapIsLarge: boolean): SizeSource[] {
  const chosen = SOURCES.filter(([, chance]) => dice.chance(chance)).map(([source]) => source);
  // A large heap is costly and rare, so it should see the large blocks that only it can hold.
  if (heapIsLarge && dice.mostly())
    chosen.push(shareOfHeap, dice.pick([shareOfHeap, wholeHeap, pagesOfHeap]));
  return chosen.length > 0 ? chosen : [dice.pick([uniform, fromCode])];
}

/** Brings a size into the range that the target accepts, without piling them all up on its ends. */
export function acceptable(size: Size, { dice, session }: SizeContext): Size {
  const { minSize, maxSize } = session.declarations;
  const largest = largestSize(session.declarations);
  if (size < minSize)
    return size < 0 ? minSize + dice.between(0, Math.min(32, Number(largest) - minSize)) : minSize;
  if (size <= largest) return size;
  if (maxSize === undefined || dice.sometimes()) return largest;
  return dice.between(minSize, maxSize);
}

/** A count and an element size for calloc whose product is a little more than some power of two. */
export function wrappingPair({ dice, session }: SizeContext): [Size, Size] {
  const { sizeBits } = session.declarations;
  const bits = dice.pick([16, 31, 32, 32, sizeBits, sizeBits, 64]);
  // Many a test for overflow lets two numbers pass that are both no larger than the square root.
  const exponent = dice.sometimes() ? bits >> 1 : dice.between(1, bits - 1);
  const factor = dice.mostly() ? 1n << BigInt(exponent) : BigInt(dice.magnitude(3, 4096));
  const other = ((1n << BigInt(bits)) + factor - 1n) / factor + BigInt(dice.pick([0, 0, 1, 1, 2]));
  return dice.evenly() ? [toSize(factor), toSize(other)] : [toSize(other), toSize(factor)];
}

/** A size that fits some integer type, but not once padding for this alignment is added to it. */
export function wrappingWithPadding({ dice, session }: SizeContext, align: number): Size {
  const { sizeBits } = session.declarations;
  const bits = dice.pick([31, 32, sizeBits, sizeBits]);
  return toSize((1n << BigInt(bits)) - BigInt(dice.between(1, align + 64)));
}
