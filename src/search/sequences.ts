import { Arbitrary, type Random, Stream, Value } from 'fast-check';
import { fitHeap } from '../model/limits.js';
import { type Case, type HeapSpec, requestedBytes } from '../model/operation.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import { Dice } from './dice.js';
import { drawHeap, LARGE_HEAP, PLAIN_BASE } from './heaps.js';
import { playMisuse } from './misuse.js';
import { playMutant } from './mutate.js';
import { playLargeBlocks, playMarathon, playPhases } from './phases.js';
import { Player, type Stage } from './player.js';
import { solveComparisons } from './solve-comparisons.js';

/**
 * A command sequence that is written as it is played, since its sizes come from the heap's state.
 * The session's log of concrete operations is what gets saved and shrunk.
 */
export interface Sequence {
  readonly heap: HeapSpec;
  /** About how many operations it makes. */
  readonly length: number;
  /** What it may cause, only the leak probes can show. */
  readonly isAboutLeaks?: boolean;
  play(stage: Stage): void;
}

export interface SequenceConstraints {
  /** The length of the longest ordinary sequence. */
  readonly maxLength: number;
  /** No heap is larger, unless the target or the sequence needs it. */
  readonly largestHeap: number;
  /** The share of sequences that solve the target's comparisons. */
  readonly solvingShare: number;
  /** Cases that reached new code, to vary. */
  readonly parents: readonly Case[];
  /** Makes every sequence a short one of large blocks, on a heap of `largestHeap`. */
  readonly usesLargeBlocks?: boolean;
  /** Makes every sequence a marathon of this many blocks, all live at once or one after another. */
  readonly marathon?: { readonly count: number; readonly keepsBlocks: boolean };
}

const MUTANT_SHARE = 0.5;
const LARGEST_WANTED = 2 ** 20;
const MISUSE_SHARE = 0.4;
const BYTES_PER_TINY_BLOCK = 64;
/** Probing a new heap's capacity costs as much as a short case, so many cases take the heap of the one before. */
const SAME_HEAP_SHARE = 0.6;

export class SequenceArbitrary extends Arbitrary<Sequence> {
  private lastHeap: HeapSpec | undefined;

  constructor(
    private readonly declarations: ResolvedDeclarations,
    private readonly constraints: SequenceConstraints,
  ) {
    super();
  }

  generate(random: Random): Value<Sequence> {
    const dice = new Dice(random.nextInt(0, 2 ** 48));
    return new Value(this.draw(dice), undefined);
  }

  /** Sequences are shrunk once they are concrete, by a shrinker that needs no context and can see addresses. */
  canShrinkWithoutContext(_value: unknown): _value is Sequence {
    return false;
  }

  shrink(): Stream<Value<Sequence>> {
    return Stream.nil();
  }

  private heapFor(dice: Dice, atLeast: number): HeapSpec {
    const heap = drawHeap(dice, this.declarations, atLeast, this.constraints.largestHeap);
    // Only ordinary heaps stand in for each other, so that the rare large ones keep their share.
    if (heap.size >= LARGE_HEAP || atLeast > this.declarations.minHeap) return heap;
    if (!this.lastHeap || !dice.chance(SAME_HEAP_SHARE)) this.lastHeap = heap;
    return this.lastHeap;
  }

  private draw(dice: Dice): Sequence {
    const { declarations } = this;
    const { maxLength, solvingShare, parents, marathon } = this.constraints;
    const heapOf = (atLeast: number): HeapSpec => this.heapFor(dice, atLeast);
    const sequence = (heap: HeapSpec, length: number, script: (player: Player) => void): Sequence => ({
      heap,
      length,
      play(stage) {
        const player = new Player(dice, stage, length);
        script(player);
        if (declarations.detects.length > 0 && dice.chance(MISUSE_SHARE)) playMisuse(player);
      },
    });
    if (marathon) {
      const { count, keepsBlocks } = marathon;
      const heap = heapOf(
        keepsBlocks || declarations.reclaims === 'never' ? count * BYTES_PER_TINY_BLOCK : 0,
      );
      return {
        ...sequence(heap, 3 * count, (player) => playMarathon(player, count, keepsBlocks)),
        isAboutLeaks: !keepsBlocks,
      };
    }
    if (this.constraints.usesLargeBlocks) {
      const heap = fitHeap({ base: PLAIN_BASE, size: this.constraints.largestHeap }, declarations);
      return sequence(heap, maxLength, playLargeBlocks);
    }
    if (dice.chance(solvingShare)) {
      return sequence(heapOf(2 ** dice.between(15, 18)), dice.between(100, 380), solveComparisons);
    }
    if (parents.length > 0 && dice.chance(MUTANT_SHARE)) {
      const parent = dice.chance(0.5)
        ? dice.pick(parents)
        : parents[parents.length - dice.magnitude(1, parents.length)];
      const other = dice.pick(parents);
      // A request that reached new code and was then refused needs a heap that serves it.
      const wanted = Number(requestedBytes(dice.pick(parent.ops)));
      const atLeast = Math.max(parent.heap.size / 2, wanted < LARGEST_WANTED ? 2 * wanted : 0);
      const heap = dice.chance(atLeast > parent.heap.size ? 0.5 : 0.85) ? parent.heap : heapOf(atLeast);
      return sequence(heap, 2 * parent.ops.length + 256, (player) =>
        playMutant(player, parent.ops, other.ops),
      );
    }
    // Each band of lengths gets a like share of the time, so the short ones get most of the cases.
    const band = dice.fraction();
    const length = dice.magnitude(2, Math.min(maxLength, band < 0.7 ? 48 : band < 0.96 ? 400 : maxLength));
    return sequence(heapOf(dice.chance(0.5) ? length * 32 : 0), length, playPhases);
  }
}
