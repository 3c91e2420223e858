import { InputError } from '../input-error.js';
import { dirtOf } from './arena.js';
import type { Block } from './block.js';
import { describeAddress, describeCall, describeRange } from './describe.js';
import { LiveSet } from './live-set.js';
import { type HeapSpec, namer, type Op, type Size } from './operation.js';
import { Regions, type Span } from './regions.js';
import type { Instance, Memory, Region, ResolvedDeclarations, Subject, WideAllocator } from './subject.js';
import type { Pause } from './threads/threads.js';

/** Sees every call into the target. Recording, blame and crash journals hang on this. */
export interface Observer {
  /** An operation is about to be carried out. */
  started?(op: Op, from: number | undefined, state: HeapState): void;
  entering?(state: HeapState): void;
  left?(state: HeapState): void;
  returned?(result: unknown, state: HeapState): void;
  /** The operation passed its checks. */
  finished?(op: Op, state: HeapState): void;
  /** The operation also ended these blocks. */
  freed?(ids: number[]): void;
  /** The system refused the operation's call memory, because the case said so. */
  refusedMemory?(): void;
  /** The call has stopped halfway, as the text says. */
  stopped?(text: string, isPaused: boolean): void;
  /** The operation that was started last ended in this pause. */
  paused?(pause: Pause): void;
  /** The call of this earlier operation is about to go on. */
  resumed?(op: Op, from: number | undefined): void;
  /** The allocator moved this live block. */
  moved?(block: Block, state: HeapState): void;
  /** The operation left the heap with these regions. */
  reshaped?(regions: readonly Span[]): void;
}

export interface SessionOptions {
  readonly names?: readonly string[];
  /** Replaces `names`. */
  readonly nameOf?: (id: number) => string;
  readonly observer?: Observer;
  /** Note when each call begins. */
  readonly timed?: boolean;
  /** Asked now and then; the case is dropped when it says so. */
  readonly outOfTime?: () => boolean;
}

/** An allocator with no `free` reclaims nothing. In JavaScript, only an instance shows that. */
function declarationsFor({ declarations }: Subject, { free }: WideAllocator): ResolvedDeclarations {
  if (free || declarations.reclaims === 'never') return declarations;
  if (!declarations.chosen.includes('reclaims')) return { ...declarations, reclaims: 'never' };
  throw new InputError(
    `The target is declared to reclaim memory ('${declarations.reclaims}'), but has no free. Add one, or drop that declaration.`,
  );
}

/** One instance of a target and what the checker knows about it. The checks read this; Session changes it. */
export class HeapState {
  readonly declarations: ResolvedDeclarations;
  readonly allocator: WideAllocator;
  readonly memory: Memory;
  readonly live = new LiveSet();
  /** Whether the heap has exact bounds and guards. */
  readonly given: boolean;
  readonly dirt: number;
  readonly regions: Regions;
  /** The operation under way, or else the last one. */
  op: Op | undefined = undefined;
  /** While the target's code runs: the name of a side call such as `check`, or '' for the operation itself. */
  inside: string | undefined = undefined;
  /** When the target's code was last entered, if `timed`. A whole number here would make V8 change the layout later. */
  enteredAt = Number.NaN;
  /** The block whose new place is being checked, if the allocator moved it. */
  protected movingId: number | undefined = undefined;
  observer: Observer | undefined;
  readonly nameOf: (id: number) => string;
  private readonly timed: boolean;

  constructor(
    readonly subject: Subject,
    readonly heap: HeapSpec,
    readonly instance: Instance,
    options: SessionOptions,
  ) {
    this.observer = options.observer;
    this.nameOf = options.nameOf ?? namer(options.names);
    this.timed = options.timed ?? false;
    this.declarations = declarationsFor(subject, instance.allocator);
    this.allocator = instance.allocator;
    this.memory = instance.memory;
    this.given = subject.heapSource === 'given';
    this.dirt = dirtOf(heap);
    this.regions = new Regions(heap, this.declarations);
  }

  /** Whether no call has stopped halfway. */
  get isQuiet(): boolean {
    return true;
  }

  changeObserver(observer: Observer | undefined): void {
    this.observer = observer;
  }

  enter(sideCall = ''): void {
    this.observer?.entering?.(this);
    this.inside = sideCall;
    if (this.timed) this.enteredAt = performance.now();
  }

  leave(): void {
    this.observer?.left?.(this);
    this.inside = undefined;
  }

  /** Makes a call that is not an operation. */
  sideCall<T>(name: string, call: () => T): T {
    this.enter(name);
    const result = call();
    this.leave();
    return result;
  }

  /** The call to name in a message. */
  get call(): string {
    if (this.inside) return `${this.inside}()`;
    return this.op ? describeCall(this.op, this.nameOf) : 'create()';
  }

  /** How a message begins that is about a block's new place. */
  get giving(): string {
    return this.movingId === undefined
      ? `${this.call} returned`
      : `${this.call} moved ${this.nameOf(this.movingId)} to`;
  }

  /** Addresses in a given heap need no region: they are small, and count from the start of its buffer. */
  regionAt(address: number): Region | undefined {
    return this.given ? undefined : this.memory.regionAt?.(address);
  }

  /** An address, as a message shows it. */
  at(address: number): string {
    return describeAddress(address, this.regionAt(address));
  }

  /** A range of addresses, as a message shows it. */
  span(start: number, length: Size): string {
    return describeRange(start, length, this.regionAt(start));
  }

  holds(address: number, length: number): boolean {
    if (this.given) return this.regions.holds(address, length);
    return this.memory.holds(address, length);
  }

  byteAt(address: number): number {
    const { view, origin } = this.memory.segmentAt(address);
    return view.getUint8(address - origin);
  }
}
