import type { Block } from '../model/block.js';
import { largestSize, roundUp } from '../model/limits.js';
import { makeOp, type Op, requestedBytes, requestsMemory, type Size, toSize } from '../model/operation.js';
import { type OpKind, PLAIN_KINDS, type PlainKind } from '../model/operations.js';
import type { Session } from '../model/session.js';
import type { Dice } from './dice.js';
import type { Dictionary } from './dictionary.js';
import type { FeedbackReader, Hint } from './feedback-reader.js';
import { LARGE_HEAP } from './heaps.js';
import type { LargeRequestBudget } from './large-request-budget.js';
import { isPlain, PLAIN_MOVES } from './plain-moves.js';
import { RESIZES } from './resizes.js';
import {
  acceptable,
  drawSizeSources,
  type SizeContext,
  type SizeSource,
  wrappingPair,
  wrappingWithPadding,
} from './sizes.js';

export interface Stage {
  readonly session: Session;
  /** The largest block that a fresh heap serves; 0 if unknown. */
  readonly capacity: number;
  readonly dictionary: Dictionary;
  readonly reader?: FeedbackReader;
  readonly largeRequests?: LargeRequestBudget;
  /** Lets the system act between the case's own moves. */
  readonly beforeMove?: () => void;
}

/** Each optional kind with the chance that a case uses it at all, and its weight against 8 for `malloc`. */
const OPTIONAL_KINDS: readonly (readonly [OpKind, number, number])[] = [
  ['realloc', 0.55, 12],
  ['calloc', 0.35, 8],
  ['alignedAlloc', 0.35, 8],
  ...PLAIN_KINDS.map((kind) => [kind, PLAIN_MOVES[kind].chance, PLAIN_MOVES[kind].weight] as const),
];
const RECENT_SIZES = 8;
const RECENT_RESIZES = 3;
/** Finding a block by its address takes a look at each. */
const FEW_BLOCKS = 32;

/** Makes single moves, chosen from the heap's present state and from the mix of calls and sizes that this case has drawn. */
export class Player implements SizeContext {
  readonly session: Session;
  readonly dictionary: Dictionary;
  readonly capacity: number;
  readonly typical: number;
  readonly recent: number[] = [];
  hints: readonly Hint[] = [];
  readsNext = false;
  /** Moves left. Skipped ones count, so every loop ends. */
  budget: number;
  private sources: SizeSource[];
  private kinds: OpKind[] = [];
  private readonly makers: OpKind[] = ['malloc'];
  private readonly victimRule: number;
  /** Whether this case has calls whose two numbers overflow only together. */
  private readonly wrapsPairs: boolean;
  private lastTouched = 0;
  /** The blocks resized lately, as they were before. What a realloc got wrong shows when they are next used. */
  private readonly resized: Block[] = [];

  constructor(
    readonly dice: Dice,
    private readonly stage: Stage,
    length: number,
  ) {
    const { session } = stage;
    this.session = session;
    this.dictionary = stage.dictionary;
    this.capacity = stage.capacity || session.heap.size;
    this.budget = length;
    const crowd = dice.magnitude(Math.max(2, length / 8), 4 * length);
    const room = session.given ? session.heap.size : this.capacity;
    this.typical = Math.max(8, Math.min(Math.floor(room / crowd), this.capacity));
    this.sources = drawSizeSources(dice, session.heap.size >= LARGE_HEAP);
    this.victimRule = dice.between(0, 5);
    this.wrapsPairs = dice.sometimes();
    this.weigh('malloc', 8);
    if (session.supports('free')) this.weigh('free', dice.pick([2, 5, 7, 8, 10]));
    for (const [kind, chance, weight] of OPTIONAL_KINDS) {
      if (!session.supports(kind) || !dice.chance(chance)) continue;
      const share = dice.between(1, weight);
      this.weigh(kind, share);
      if (kind === 'mark') this.weigh('release', share);
      if (kind === 'calloc' || kind === 'alignedAlloc') {
        this.makers.push(kind);
        this.weigh('free', Math.floor(share / 2));
      }
    }
  }

  /** From here on, draws only sizes like those of `ops`, and adds their calls to the case's own mix. */
  imitate(ops: readonly Op[]): void {
    const { dice } = this;
    const sizes = ops.filter(requestsMemory).map(requestedBytes);
    if (sizes.length === 0) return;
    const borrowed: SizeSource = () => {
      const size = dice.pick(sizes);
      if (typeof size !== 'number' || dice.evenly()) return size;
      return dice.evenly() ? size - dice.nudge() : dice.magnitude(1 + size / 2, 2 * size);
    };
    this.sources = [borrowed];
    this.kinds = this.kinds.concat(ops.map(({ kind }) => kind));
  }

  get done(): boolean {
    return this.budget <= 0 || this.session.over;
  }

  apply(op: Op): void {
    const { reader, largeRequests } = this.stage;
    const { served } = this.session.statistics;
    this.budget--;
    if (largeRequests?.allows(op) === false) return;
    this.stage.beforeMove?.();
    if (reader && (this.readsNext || reader.requestsLeft > 0) && requestsMemory(op)) {
      this.hints = reader.during(op, () => this.session.apply(op));
      this.readsNext = false;
    } else this.session.apply(op);
    if (this.session.statistics.served > served) largeRequests?.noteServed(op);
  }

  size(): Size {
    const size = acceptable(this.dice.pick(this.sources)(this), this);
    if (size <= this.capacity)
      this.recent[Math.min(this.recent.length, this.budget & (RECENT_SIZES - 1))] = Number(size);
    return size;
  }

  /** One move from this case's mix. */
  move(): void {
    const kind = this.dice.pick(this.kinds);
    if (kind !== 'malloc' && kind !== 'free' && isPlain(kind) && this.playPlain(kind)) return;
    const victim = kind === 'free' || kind === 'realloc' ? this.victim() : undefined;
    if (kind === 'free' && victim) this.free(victim);
    else if (kind === 'realloc' && victim) this.resize(victim, this.newSize(victim));
    else this.allocate(this.size(), kind === 'calloc' || kind === 'alignedAlloc' ? kind : 'malloc');
  }

  /** One of the allocating kinds that this case uses. */
  maker(): OpKind {
    return this.dice.pick(this.makers);
  }

  allocate(size: Size, kind: OpKind = 'malloc'): Block | undefined {
    const id = this.session.freshId;
    if (kind === 'calloc') {
      const [count, each] = this.factors(size);
      this.apply(makeOp(kind, id, each, count));
    } else if (kind === 'alignedAlloc' && this.wrapsPairs && this.dice.sometimes()) {
      const align = this.alignment();
      this.allocateAligned(align, acceptable(wrappingWithPadding(this, align), this));
    } else if (kind === 'alignedAlloc') {
      const align = this.alignment();
      // Some allocators serve only multiples of the alignment.
      const whole = typeof size === 'number' && size < 2 ** 31 && this.dice.sometimes();
      this.allocateAligned(align, whole ? acceptable(roundUp(size, align), this) : size);
    } else this.apply(makeOp(kind, id, size));
    return this.session.live.get(id);
  }

  free(block: Block): void {
    this.lastTouched = block.ptr;
    this.apply(makeOp('free', block.id));
  }

  resize(block: Block, size: Size): void {
    this.lastTouched = block.ptr;
    if (this.resized.push(block) > RECENT_RESIZES) this.resized.shift();
    this.apply(makeOp('realloc', block.id, size));
  }

  /** Returns whether there was such a move to make. */
  playPlain(kind: PlainKind): boolean {
    const op = PLAIN_MOVES[kind].draw(this.dice, this.session);
    if (op) this.apply(op);
    return op !== undefined;
  }

  /** A block that may be freed or resized now. */
  victim(): Block | undefined {
    const { dice, session } = this;
    const { live } = session;
    const rule = dice.evenly() ? this.victimRule : dice.between(0, 5);
    let block: Block | undefined;
    if (this.resized.length > 0 && dice.sometimes()) block = live.get(dice.pick(this.resized).id);
    else if (rule === 0) block = live.oldest();
    else if (rule === 1) block = live.newest();
    else if (rule === 2 && live.count <= FEW_BLOCKS) {
      const above = dice.evenly() ? live.startAbove(this.lastTouched) : undefined;
      block = live.floor(above ?? this.lastTouched);
    } else block = live.at(dice.fraction());
    if (!session.mayEnd(block)) block = live.newest();
    return session.mayEnd(block) ? block : undefined;
  }

  newSize(block: Block): Size {
    const { dice, session } = this;
    const earlier = this.resized.find(({ id }) => id === block.id);
    if (earlier && dice.sometimes()) return acceptable(Math.max(1, earlier.size), this);
    const size = dice.pick(RESIZES)(this, block);
    return size === 0 && !session.declarations.reallocZero ? acceptable(1, this) : acceptable(size, this);
  }

  allocateAligned(align: number, size: Size): Block | undefined {
    const { freshId, declarations } = this.session;
    const excess = declarations.alignedSizes === 'multiples' ? BigInt(size) % BigInt(align) : 0n;
    const allowed = excess === 0n ? size : size < align ? align : toSize(BigInt(size) - excess);
    this.apply(makeOp('alignedAlloc', freshId, allowed, align));
    return this.session.live.get(freshId);
  }

  /** Half are the everyday ones. Those above a page are rare, as each may take that much memory. */
  private alignment(): number {
    const { dice } = this;
    const most = Math.log2(this.session.declarations.maxAlign);
    const bits = dice.evenly() ? dice.between(4, 7) : dice.between(0, dice.sometimes() ? most : 12);
    return 2 ** Math.min(bits, most);
  }

  private factors(size: Size): [Size, Size] {
    const { dice } = this;
    if (this.wrapsPairs && dice.evenly()) return wrappingPair(this);
    if (typeof size === 'number' && size > 0 && dice.sometimes()) {
      // The drawn size as one factor, not as the product.
      const most = Math.min(this.capacity, Number(largestSize(this.session.declarations))) / size;
      const other = dice.evenly() ? dice.magnitude(1, most) : this.size();
      if (other <= 2 * most) return dice.evenly() ? [other, size] : [size, other];
    }
    let parts = dice.evenly() ? 1 : dice.pick([2, 3, 4, 8, 16, dice.between(1, 64)]);
    if (
      typeof size !== 'number' ||
      Math.floor(size / parts) * parts < Math.max(1, this.session.declarations.minSize)
    )
      parts = 1;
    const each = parts === 1 ? size : Math.floor(Number(size) / parts);
    return dice.evenly() ? [parts, each] : [each, parts];
  }

  private weigh(kind: OpKind, weight: number): void {
    for (let i = 0; i < weight; i++) this.kinds.push(kind);
  }
}
