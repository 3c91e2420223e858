import * as fc from 'fast-check';
import { LARGEST_CYCLE_REQUEST } from '../model/leaks/thresholds.js';
import { fitHeap } from '../model/limits.js';
import { type HeapSpec, requestedBytes } from '../model/operation.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import { BANDS, playCombinations } from './combinations.js';
import { operationCommands } from './commands.js';
import { type Dice, diceOfStream } from './dice.js';
import { playGiantBlocks } from './giant-blocks.js';
import { drawHeap, LARGE_HEAP, PLAIN_BASE, withRoomForRegions } from './heaps.js';
import { playMisuse } from './misuse.js';
import { playMutant } from './mutate.js';
import type { Parents } from './parents.js';
import { playLargeBlocks, playMarathon, playPhases } from './phases.js';
import { Player, type Stage } from './player.js';
import type { Marathon } from './schedule.js';
import { restaged, type Sequence } from './sequence.js';
import { acceptable } from './sizes.js';
import { solveComparisons } from './solve-comparisons.js';

/** What an ordinary case may be, at its place in the stream. */
export interface Bounds {
  readonly maxLength: number;
  /** No heap is larger, unless the target or the sequence needs it. */
  readonly largestHeap: number;
  /** The share of sequences that solve the target's comparisons. */
  readonly solvingShare: number;
  /** Cases to vary, if there are any. */
  readonly parents: Parents | undefined;
  /** The allocator has `addHeapRegion`. */
  readonly takesRegions: boolean;
}

/** With feedback, this share of the ordinary cases are variations on earlier ones. */
const MUTANT_SHARE = 0.6;
const LARGEST_WANTED = 2 ** 20;
/** A misuse ends its case, and with it the epilogue's checks, so most cases go without. */
const MISUSE_SHARE = 0.4;
/** The rest have one region, which is where the leak probes can compare a heap with a fresh one. */
const REGIONS_SHARE = 0.7;
const BYTES_PER_TINY_BLOCK = 64;
/**
 * Probing a new heap's capacity costs as much as a short case, so cases in a row share an ordinary heap. A short
 * search needs its heaps sooner.
 */
const CASES_PER_HEAP = { early: 3, later: 12, laterFrom: 600 };
/** The longest case of each band, and the share of cases up to that band. Each band gets a like share of the time. */
const LENGTH_BANDS = [
  { longest: 48, upTo: 0.7 },
  { longest: 400, upTo: 0.96 },
];
/** fast-check draws a command several times more slowly than the checker checks it. */
const MOST_COMMANDS = 100;

/** Makes each kind of case. The stream's name and a case's number decide all its random choices. */
export class Sequences {
  private readonly commands: fc.Arbitrary<Iterable<fc.Command<Player, Player>>>;
  private readonly diceFor: (index: number) => Dice;
  private readonly diceForHeaps: (group: number) => Dice;

  constructor(
    private readonly declarations: ResolvedDeclarations,
    stream: string,
  ) {
    this.diceFor = diceOfStream(stream);
    this.diceForHeaps = diceOfStream(`${stream}/heaps`);
    const commands = operationCommands<Player>(declarations, {
      sessionOf: ({ session }) => session,
      apply: (player, op) => player.apply(op),
    });
    this.commands = fc.commands(commands, { maxCommands: MOST_COMMANDS, size: 'max' });
  }

  fromCommands(index: number, bounds: Bounds): Sequence {
    const dice = this.diceFor(index);
    const run = (player: Player): void => {
      const seed = dice.between(0, 2 ** 31);
      const [commands] = fc.sample(this.commands, { seed, numRuns: 1, unbiased: true });
      fc.modelRun(() => ({ model: player, real: player }), commands);
    };
    return this.scripted(
      { kind: 'commands', length: MOST_COMMANDS / 2 },
      dice,
      this.heapFor(index, dice, 0, bounds),
      run,
    );
  }

  marathon(index: number, { count, keepsBlocks }: Marathon): Sequence {
    const dice = this.diceFor(index);
    const needsRoom = keepsBlocks || this.declarations.reclaims === 'never';
    const heap = drawHeap(dice, this.declarations, needsRoom ? count * BYTES_PER_TINY_BLOCK : 0, 0);
    const play = (player: Player): void => playMarathon(player, count, keepsBlocks);
    const traits = { length: 3 * count, isAboutLeaks: !keepsBlocks, blocksHeld: keepsBlocks ? count : 0 };
    return this.scripted({ kind: 'marathon', ...traits }, dice, heap, play);
  }

  largeBlocks(index: number): Sequence {
    return this.scripted(
      { kind: 'large blocks', length: 24 },
      this.diceFor(index),
      this.plainHeap(2 ** 24),
      playLargeBlocks,
    );
  }

  /** Undefined if the band's blocks are too large for the target, or for this early in the search. */
  combinations(index: number, turn: number, { largestHeap }: Bounds): Sequence | undefined {
    const band = BANDS[turn % BANDS.length];
    const heap = this.plainHeap(Math.max(2 ** 15, 4 * (band.to ?? 0)));
    if (heap.size > 16 * largestHeap || band.from > (this.declarations.maxSize ?? band.from))
      return undefined;
    const play = (player: Player): void => playCombinations(player, band, Math.floor(turn / BANDS.length));
    const traits = { kind: 'combinations', length: 5 * band.perCase, isSelfContained: true } as const;
    return this.scripted(traits, this.diceFor(index), heap, play);
  }

  /** One block for the leak probes to repeat, from each power of two in turn, on a heap with room for several. */
  loneCycle(index: number, turn: number): Sequence | undefined {
    const dice = this.diceFor(index);
    const { maxHeap, maxSize = maxHeap } = this.declarations;
    const powers = Math.floor(Math.log2(Math.min(maxSize, maxHeap / 4, LARGEST_CYCLE_REQUEST.lone))) - 2;
    // From both ends, since the sizes between are those that ordinary cases repeat too.
    const power = turn % 2 === 0 ? powers - 1 - ((turn / 2) % powers) : ((turn - 1) / 2) % powers;
    if (powers < 1) return undefined;
    const size = dice.between(4 * 2 ** power + 1, 8 * 2 ** power);
    const play = (player: Player): void => void player.allocate(acceptable(size, player));
    const traits = { kind: 'lone cycle', length: 1, isAboutLeaks: true, isSelfContained: true } as const;
    return this.scripted(traits, dice, this.plainHeap(16 * size), play);
  }

  giantBlocks(index: number, limit: number): Sequence {
    // Only native code has a system that must be told to serve so much.
    const heap = { ...this.plainHeap(0), ...(this.declarations.sizeBits === 64 && { systemLimit: limit }) };
    const play = (player: Player): void => playGiantBlocks(player, limit);
    const traits = { kind: 'giant blocks', length: 12, isSelfContained: true, giantLimit: limit } as const;
    return this.scripted(traits, this.diceFor(index), heap, play);
  }

  ordinary(index: number, bounds: Bounds): Sequence {
    const { maxLength, solvingShare, parents } = bounds;
    const dice = this.diceFor(index);
    const heapOf = (atLeast: number): HeapSpec => this.heapFor(index, dice, atLeast, bounds);
    if (dice.chance(solvingShare)) {
      const heap = dice.mostly()
        ? this.plainHeap(2 ** dice.between(16, 19))
        : heapOf(2 ** dice.between(15, 18));
      return this.scripted({ kind: 'solving', length: dice.between(100, 380) }, dice, heap, solveComparisons);
    }
    if (parents && dice.chance(MUTANT_SHARE)) {
      const feature = parents.pick(dice);
      const parent = feature.parent.case;
      const other = parents.pick(dice).parent;
      // A request that reached new code and was then refused needs a heap that serves it.
      const wanted = Number(requestedBytes(dice.pick(parent.ops)));
      const atLeast = Math.max(parent.heap.size / 2, wanted < LARGEST_WANTED ? 2 * wanted : 0);
      const heap =
        dice.evenly() || (atLeast <= parent.heap.size && dice.mostly()) ? parent.heap : heapOf(atLeast);
      const length = parent.ops.length + Math.min(parent.ops.length + 256, maxLength);
      return this.scripted({ kind: 'mutant', length }, dice, heap, (player) => {
        parents.charge(feature);
        playMutant(player, parent.ops, other.case.ops);
      });
    }
    const roll = dice.fraction();
    const longest = LENGTH_BANDS.find(({ upTo }) => roll < upTo)?.longest ?? maxLength;
    const length = dice.magnitude(2, Math.min(maxLength, longest));
    return this.scripted(
      { kind: 'ordinary', length },
      dice,
      heapOf(dice.evenly() ? length * 32 : 0),
      playPhases,
    );
  }

  private scripted(
    traits: Omit<Sequence, 'heap' | 'play'>,
    dice: Dice,
    heap: HeapSpec,
    script: (player: Player) => void,
  ): Sequence {
    const play = (stage: Stage): void => {
      const player = new Player(dice, stage, traits.length);
      script(player);
      if (this.declarations.detects.length > 0 && dice.chance(MISUSE_SHARE)) playMisuse(player);
    };
    return restaged(traits, heap, play);
  }

  private heapFor(
    index: number,
    dice: Dice,
    atLeast: number,
    { largestHeap, takesRegions }: Bounds,
  ): HeapSpec {
    const { declarations } = this;
    let heap = drawHeap(dice, declarations, atLeast, largestHeap);
    // Only ordinary heaps stand in for each other, so that the rare large ones keep their share.
    if (heap.size < LARGE_HEAP && atLeast <= declarations.minHeap) {
      const sharing = index < CASES_PER_HEAP.laterFrom ? CASES_PER_HEAP.early : CASES_PER_HEAP.later;
      const group = this.diceForHeaps(index - (index % sharing));
      heap = drawHeap(group, declarations, 0, Math.min(largestHeap, LARGE_HEAP / 2));
    }
    return takesRegions && dice.chance(REGIONS_SHARE) ? withRoomForRegions(dice, heap, declarations) : heap;
  }

  private plainHeap(atLeast: number): HeapSpec {
    return fitHeap({ base: PLAIN_BASE, size: 2 ** Math.ceil(Math.log2(atLeast)) }, this.declarations);
  }
}
