import { Block, small } from './block.js';
import { CanaryPolicy, paint } from './canary.js';
import { checkCanary, checkCopied, checkMoved, checkZeroed } from './content-checks.js';
import { crashViolation, isDeliberate } from './crash.js';
import { HeapState, type SessionOptions } from './heap-state.js';
import { Inspector } from './inspection.js';
import { Footprint } from './leaks/footprint.js';
import { withinSizes } from './limits.js';
import { commitMisuse, MisuseTargets } from './misuse.js';
import { resolveMoves } from './moves.js';
import { type HeapSpec, makeOp, type Op, requestedBytes, type Size } from './operation.js';
import { OPERATIONS, type OpKind } from './operations.js';
import {
  checkPointer,
  checkRefit,
  checkRefusal,
  checkUsableSize,
  rejectPromise,
  reportOverlap,
} from './placement-checks.js';
import { Reshaping } from './reshaping.js';
import { Statistics } from './statistics.js';
import type { Instance, Subject } from './subject.js';
import { SystemRefusals } from './system-refusals.js';
import type { Violation } from './violation.js';

interface Mark {
  readonly id: number;
  readonly token: unknown;
  /** The serial of the first block allocated after it. */
  readonly serial: number;
}

const NOTHING_FORGOTTEN = { calls: 0, requests: 0, requestedBytes: 0 };

/** Ends a case that has had its share of a timed search, with no verdict. */
export class OutOfTime extends Error {}

/**
 * Carries out operations on one instance and checks each. A broken promise throws a ViolationError.
 * Callers use `apply`; the methods from `create` on are the steps that operations.ts is written in.
 */
export class Session extends HeapState {
  readonly inspector = new Inspector(this);
  readonly reshaping = new Reshaping(this);
  readonly statistics = new Statistics();
  readonly canaries = new CanaryPolicy(this.heap.size);
  readonly marks: Mark[] = [];
  readonly refusals = new SystemRefusals(this.instance.system);
  readonly misuseTargets = this.declarations.detects.length > 0 ? new MisuseTargets() : undefined;
  readonly footprint = this.subject.heapSource === 'growing' ? new Footprint(this.memory) : undefined;
  /** Every operation carried out so far, except for those that `forgotten` sums up. */
  readonly applied: Op[] = [];
  /** A case that is too long to hold drops its oldest operations. */
  forgotten = NOTHING_FORGOTTEN;
  /** The allocator raised an error that it may have been right to raise, and may not be called again. */
  over = false;
  /** That error, if it is a refusal only provided that a full heap raises it too. */
  abort: Violation | undefined = undefined;
  /** Some call was made by another thread than the main one, or was to be paused. */
  usedThreads = false;
  /** An id that no live block has. */
  freshId = 0;
  nextSerial = 0;
  /** With `refits`: the block that was freed last, and how many operations had then been carried out. */
  protected lastFree: { readonly block: Block; readonly calls: number } | undefined = undefined;
  private readonly reportedMoves = this.instance.moves ?? [];
  private outOfTime: SessionOptions['outOfTime'];

  constructor(subject: Subject, heap: HeapSpec, instance: Instance, options: SessionOptions) {
    super(subject, heap, instance, options);
    this.outOfTime = options.outOfTime;
  }

  private get callCount(): number {
    return this.forgotten.calls + this.applied.length;
  }

  /** Carries out the operation, or skips it if it does not apply. Returns which. */
  apply(op: Op): boolean {
    // The two common kinds avoid a keyed load, which would add a tenth to the cost of a call.
    const operation =
      op.kind === 'malloc' ? OPERATIONS.malloc : op.kind === 'free' ? OPERATIONS.free : OPERATIONS[op.kind];
    if (this.over || !operation.applies(op, this)) {
      this.statistics.skipped++;
      return false;
    }
    this.checkClock();
    this.op = op;
    this.applied.push(op);
    if (op.id >= this.freshId) this.freshId = op.id + 1;
    this.observer?.started?.(op, this.pointerFor(op), this);
    if (this.refusals.waiting) this.carryOutInShortage(op);
    else operation.carryOut(op, this);
    this.observer?.finished?.(op, this);
    if (!this.over) this.inspector.afterCall(this.callCount);
    return true;
  }

  /** Allocates a block under a fresh id. */
  allocate(size: Size): Block | undefined {
    const id = this.freshId;
    this.apply(makeOp('malloc', id, size));
    return this.live.get(id);
  }

  free(block: Block): void {
    this.apply(makeOp('free', block.id));
  }

  /** Lets every call that has stopped halfway return. Without threads there is none. */
  finishCalls(): void {}

  /** Releases every mark and frees every block, in an order that the target accepts. */
  freeAll(newestFirst = this.declarations.freeOrder === 'lifo'): void {
    if (this.marks.length > 0) this.apply(makeOp('release', this.marks[0].id));
    const blocks = this.allocator.free ? this.live.oldestFirst() : [];
    for (const block of newestFirst ? blocks.reverse() : blocks) this.free(block);
  }

  /** To leave some ids for the caller's own use, or to use those of freed blocks again. */
  continueIdsFrom(id: number): void {
    this.freshId = id;
  }

  /** Lets the case run to its end, however long a timed search would give it. */
  ignoreClock(): void {
    this.outOfTime = undefined;
  }

  supports(kind: OpKind): boolean {
    const isMethod = typeof this.allocator[kind as keyof typeof this.allocator] === 'function';
    return isMethod && (this.given || !OPERATIONS[kind].reshapes);
  }

  mayRequest(op: Op): boolean {
    return (op.kind === 'malloc' || this.supports(op.kind)) && withinSizes(op, this.declarations);
  }

  /** Whether the block may be freed or reallocated now. */
  mayEnd(block: Block | undefined): block is Block {
    if (block === undefined) return false;
    if (this.marks.length > 0 && block.serial < this.marks[this.marks.length - 1].serial) return false;
    return this.declarations.freeOrder === 'any' || block.id === this.live.newest()?.id;
  }

  mayEndId(id: number): boolean {
    const isUnordered = this.marks.length === 0 && this.declarations.freeOrder === 'any';
    return isUnordered ? this.live.has(id) : this.mayEnd(this.live.get(id));
  }

  create(op: Op): void {
    const result = this.request(op, undefined);
    this.followMoves();
    this.accept(op, result);
  }

  /** Judges what a request for a new block returned. */
  protected accept(op: Op, result: unknown): void {
    const align = op.kind === 'alignedAlloc' ? Number(op.arg) : this.declarations.alignment;
    const size = requestedBytes(op);
    if (result === null || result === 0) {
      if (this.lastFree?.calls === this.callCount - 1 && !this.refusals.lastRefused)
        checkRefit(this, size, align, this.lastFree.block);
      this.refuse(size, align);
      return;
    }
    const block = this.admit(op, checkPointer(this, result, size, align), small(Number(size)), align);
    if (!this.canaries.isOn) return;
    if (op.kind === 'calloc') checkZeroed(this, block);
    paint(this.memory, block);
  }

  resize(op: Op): void {
    const old = this.verified(op.id);
    const result = this.request(op, old);
    if (result !== null && result !== 0) {
      const ptr = checkPointer(this, result, op.size, Math.min(old.align, this.declarations.alignment));
      this.live.remove(old);
      this.followMoves(old);
      const resized = this.admit(op, ptr, small(Number(op.size)), old.align);
      if (!this.canaries.isOn) return;
      checkCopied(this, old, resized);
      paint(this.memory, resized);
    } else if (op.size === 0 && this.declarations.reallocZero === 'frees') {
      this.live.remove(old);
      this.followMoves(old);
      this.observer?.freed?.([old.id]);
    } else {
      this.followMoves();
      this.refuse(op.size, old.align);
      if (!this.over) this.verified(op.id);
    }
  }

  end(id: number): void {
    const block = this.verified(id);
    this.enter();
    this.allocator.free?.(block.ptr, block.size, block.align);
    this.leave();
    this.live.remove(block);
    this.misuseTargets?.freed(block);
    this.followMoves(block);
    if (this.declarations.refits) this.lastFree = { block, calls: this.callCount };
  }

  /** The live blocks from this serial on, once their canaries are seen to be whole. */
  verifySince(serial: number): Block[] {
    return this.live.since(serial).map(({ id }) => this.verified(id));
  }

  /** Makes the operation's call, which frees every block from this serial on. */
  endSince(serial: number, call: () => unknown): void {
    const ending = this.verifySince(serial);
    this.invoke(call, ending);
    this.misuseTargets?.forget();
    this.observer?.freed?.(ending.map(({ id }) => id));
  }

  /** Makes the operation's call, which ends these blocks. */
  invoke<T>(call: () => T, ending: readonly Block[] = []): T {
    const result = this.sideCall('', call);
    // The call's name is slow to make, and is needed only for an object.
    if (typeof result === 'object') rejectPromise(this.call, result);
    for (const block of ending) this.live.remove(block);
    this.followMoves(ending);
    return result;
  }

  misuse(op: Op): void {
    const block = this.live.get(op.id) ?? this.misuseTargets?.find(op.id);
    commitMisuse(this, op, this.pointerFor(op) as number, block);
    this.over = true;
  }

  override enter(sideCall = ''): void {
    if (this.refusals.waiting && !sideCall) this.refusals.beginCall();
    super.enter(sideCall);
  }

  /** Even a call that should only look may move blocks. An operation's own moves wait until it has ended its blocks. */
  override leave(): void {
    const wasSideCall = Boolean(this.inside);
    if (this.refusals.waiting) this.endShortage();
    super.leave();
    if (wasSideCall) this.followMoves();
  }

  /** An allocator may stop itself in the very call that is refused memory. That ends the case. */
  private carryOutInShortage(op: Op): void {
    try {
      OPERATIONS[op.kind].carryOut(op, this);
    } catch (error) {
      if (!this.endShortage() || !isDeliberate(error)) throw error;
      this.over = true;
      this.leave();
    }
  }

  /** Returns whether the call under way was refused memory. */
  private endShortage(): boolean {
    const wasRefused = this.refusals.endCall(this.op);
    if (wasRefused) this.observer?.refusedMemory?.();
    return wasRefused;
  }

  private followMoves(ended?: Block | readonly Block[]): void {
    if (this.reportedMoves.length === 0) return;
    const moves = resolveMoves(this, this.reportedMoves.splice(0), [ended ?? []].flat());
    for (const { block } of moves) this.live.lift(block);
    for (const { block, to } of moves) {
      this.movingId = block.id;
      this.settle(block, to);
    }
    this.movingId = undefined;
  }

  /** Checks a moved block in its new place, as if it had just been handed out there. */
  private settle(old: Block, to: unknown): void {
    const { id, size, align, serial, dense } = old;
    if (typeof to === 'number')
      this.observer?.moved?.(new Block(id, to, size, old.usable, align, serial, dense), this);
    // A realloc may have left it less aligned than was first asked.
    const ptr = checkPointer(
      this,
      to,
      size,
      old.ptr % align === 0 ? align : Math.min(align, this.declarations.alignment),
    );
    const block = new Block(id, ptr, size, checkUsableSize(this, ptr, size), align, serial, dense);
    const other = this.live.place(block);
    if (other) reportOverlap(this, block, other);
    this.misuseTargets?.handedOut(block);
    if (!this.canaries.isOn) return;
    checkMoved(this, old, ptr);
    if (block.usable > size) paint(this.memory, block);
  }

  private pointerFor(op: Op): number | undefined {
    if (op.kind === 'free' || op.kind === 'realloc') return this.live.get(op.id)?.ptr;
    return this.misuseTargets?.pointerFor(op, this);
  }

  protected request(op: Op, old: Block | undefined): unknown {
    const { allocator } = this;
    let result: unknown = null;
    this.enter();
    try {
      if (op.kind === 'malloc') result = allocator.malloc(op.size);
      else if (old) result = allocator.realloc?.(old.ptr, op.size, old.size, old.align);
      else if (op.kind === 'calloc') result = allocator.calloc?.(op.arg, op.size);
      else result = allocator.alignedAlloc?.(Number(op.arg), op.size);
    } catch (error) {
      if (this.endShortage() && isDeliberate(error)) this.over = true;
      else this.takeForRefusal(error);
    }
    this.leave();
    if (!this.abort) this.observer?.returned?.(result, this);
    this.footprint?.afterRequest(op);
    return result;
  }

  /** Ends the session if the target may have aborted for want of room, and otherwise throws the error on. */
  private takeForRefusal(error: unknown): void {
    const { instance, declarations } = this;
    const isFull = declarations.whenFull === 'aborts' && isDeliberate(error) ? instance.mayBeFull?.() : 'no';
    if (isFull === 'no') throw error;
    this.over = true;
    if (isFull !== 'yes') this.abort = crashViolation(this.call, error);
  }

  /** A live block, once its canary is seen to be whole. */
  protected verified(id: number): Block {
    const block = this.live.get(id) as Block;
    if (this.canaries.isOn) checkCanary(this, block);
    return block;
  }

  private refuse(size: Size, align: number): void {
    this.statistics.refused++;
    if (!this.refusals.lastRefused) checkRefusal(this, size, align);
  }

  protected checkClock(): void {
    if (this.applied.length % 256 === 255 && this.outOfTime?.()) throw new OutOfTime();
  }

  protected usableSizeOf(ptr: number, size: number): number {
    return checkUsableSize(this, ptr, size);
  }

  protected admit(op: Op, ptr: number, size: number, align: number): Block {
    const usable = this.usableSizeOf(ptr, size);
    const block = new Block(
      op.id,
      ptr,
      size,
      usable,
      align,
      this.nextSerial++,
      this.canaries.takeDense(size, usable),
    );
    const other = this.live.add(block);
    if (other) reportOverlap(this, block, other);
    this.misuseTargets?.handedOut(block);
    this.statistics.noteServed(op, block, this.live);
    return block;
  }
}
