import seedrandom from 'seedrandom';
import { LARGEST_CYCLE_REQUEST } from '../../model/leaks/thresholds.js';
import { clampSize, fitHeap } from '../../model/limits.js';
import type { Case, HeapSpec } from '../../model/operation.js';
import type { Subject } from '../../model/subject.js';
import { Dice } from '../dice.js';
import { drawHeap, LARGE_HEAP, PLAIN_BASE } from '../heaps.js';
import type { Stage } from '../player.js';
import type { Sequence } from '../sequence.js';
import type { Bounds } from '../sequences.js';
import {
  playAfterAba,
  playAgain,
  playComingsAndGoings,
  playRoundTrip,
  playTides,
  playTogether,
} from './scripts.js';
import { ThreadPlayer } from './thread-player.js';

/** With threads, one case in this many is still from the search without them. */
export const PLAIN_CASE_EVERY = 8;
/** One in this many is a round trip. They are few, as each is repeated until the heap settles. */
const ROUND_TRIP_EVERY = 16;
/** Most races need a handful of calls, and the rest of the cases are long enough to overflow a cache. */
const LENGTHS = [12, 24, 24, 48, 48, 100, 600];
const SCRIPTS = [playTogether, playTogether, playTides, playComingsAndGoings];
/** ABA is rare, and seldom shows in the case that has it, so this share of cases go on from an earlier one's. */
const AFTER_ABA_SHARE = 1 / 8;
const LONGEST_WAY_TO_ABA = 400;
/** A heap of this size runs dry within a leak probe, even if each repeat loses only one small block. */
const QUICK_TO_DRAIN = 2 ** 14;
/** Each new heap has its capacity probed, which costs as much as several of these cases. */
const CASES_PER_HEAP = 16;

/** Makes the cases that have threads. The stream's name and a case's number decide its dice. */
export class ThreadSequences {
  /** For each compare-and-exchange in the code, the latest case that fooled it, up to that moment. */
  private readonly abas = new Map<number, Case>();

  constructor(
    private readonly subject: Subject,
    private readonly stream: string,
  ) {}

  sequence(index: number, { parents, largestHeap }: Bounds): Sequence {
    const { declarations } = this.subject;
    const dice = this.diceFor(index);
    if (index % ROUND_TRIP_EVERY === 1 && declarations.reclaims !== 'never')
      return this.roundTrip(dice, Math.floor(index / ROUND_TRIP_EVERY));
    if (this.abas.size > 0 && dice.chance(AFTER_ABA_SHARE)) {
      const { heap, ops } = dice.pick([...this.abas.values()]);
      return { heap, length: ops.length, play: (stage) => playAfterAba(this.player(dice, stage, 1), ops) };
    }
    const parent = parents && dice.sometimes() ? parents.pick(dice).parent.case : undefined;
    if (parent) {
      const length = parent.ops.length + dice.magnitude(1, 24);
      return {
        heap: parent.heap,
        length,
        play: (stage) => playAgain(this.player(dice, stage, length), parent.ops),
      };
    }
    const longest = dice.pick(LENGTHS);
    const length = dice.between(longest / 4, longest);
    const group = this.diceFor(`heap ${Math.floor(index / CASES_PER_HEAP)}`);
    const script = dice.pick(SCRIPTS);
    // A race that only loses a block shows in nothing but repeats, and those of a short case cost little.
    const isAboutLeaks = length <= LENGTHS[0] && declarations.reclaims !== 'never';
    const largest = isAboutLeaks ? QUICK_TO_DRAIN : Math.min(largestHeap, LARGE_HEAP / 2);
    const heap = drawHeap(group, declarations, 0, largest);
    return { heap, length, isAboutLeaks, play: (stage) => script(this.player(dice, stage, length)) };
  }

  private player(dice: Dice, stage: Stage, length: number): ThreadPlayer {
    const { heap, applied } = stage.session;
    return new ThreadPlayer(dice, stage, length, (site) => {
      if (applied.length <= LONGEST_WAY_TO_ABA) this.abas.set(site, { heap, ops: applied.slice() });
    });
  }

  /** Caches hold small blocks, and the largest have a path of their own, so both ends get more than their share. */
  private roundTrip(dice: Dice, turn: number): Sequence {
    const { declarations, heapSource } = this.subject;
    const room = heapSource === 'growing' ? Number.POSITIVE_INFINITY : declarations.maxHeap / 16;
    const most = clampSize(Math.min(room, LARGEST_CYCLE_REQUEST.lone / 2), declarations);
    const [from, to] = dice.pick([
      [1, most],
      [16, 256],
      [most / 8, most],
    ]);
    const size = clampSize(dice.magnitude(Math.max(1, from), to), declarations);
    const heap: HeapSpec = fitHeap(
      { base: PLAIN_BASE, size: 2 ** Math.ceil(Math.log2(16 * size + 1)) },
      declarations,
    );
    return {
      heap,
      length: 3,
      isAboutLeaks: true,
      isSelfContained: true,
      play: ({ session }) => playRoundTrip(session, turn, size),
    };
  }

  private diceFor(part: number | string): Dice {
    return new Dice(seedrandom.alea(`${this.stream}/threads/${part}`).int32());
  }
}
