import { growthRoom } from './arena.js';
import { Block, small } from './block.js';
import { ALWAYS_DENSE_BYTES, paint } from './canary.js';
import { checkCanary, checkCopied, checkGuards, checkZeroed } from './content-checks.js';
import { crashViolation, isDeliberate } from './crash.js';
import { HeapState } from './heap-state.js';
import { Inspector } from './inspection.js';
import { Footprint } from './leaks/footprint.js';
import { withinSizes } from './limits.js';
import { commitMisuse, MisuseTargets } from './misuse.js';
import { makeOp, type Op, type OpKind, requestedBytes, type Size } from './operation.js';
import {
  checkPointer,
  checkRefusal,
  checkUsableSize,
  rejectPromise,
  reportOverlap,
} from './placement-checks.js';
import type { Violation } from './violation.js';

interface Mark {
  readonly id: number;
  readonly token: unknown;
  /** The serial of the first block allocated after it. */
  readonly serial: number;
}

/** Ends a case that has had its share of a timed search, with no verdict. */
export class OutOfTime extends Error {}

/** Carries out operations on one instance and checks each. A broken promise throws a ViolationError. */
export class Session extends HeapState {
  readonly inspector = new Inspector(this);
  readonly marks: Mark[] = [];
  readonly misuseTargets = this.declarations.detects.length > 0 ? new MisuseTargets() : undefined;
  readonly footprint = this.subject.heapSource === 'growing' ? new Footprint(this.memory) : undefined;
  /** Every operation carried out so far. */
  readonly applied: Op[] = [];
  /** The allocator may not be called again: it raised an error that it was right to raise, or was replaced. */
  over = false;
  /** The error that ended the session, if it is a refusal only provided that a full heap raises it too. */
  abort: Violation | undefined = undefined;
  /** An id that no operation has used. */
  freshId = 0;
  served = 0;
  /** Apart from `malloc`. */
  readonly servedKinds = new Set<OpKind>();
  refused = 0;
  skipped = 0;
  peakLiveBlocks = 0;
  peakBytes = 0;
  /** Once this many bytes of large blocks have been painted, the rest are only sampled. */
  denseBudget = 2 ** 21 + Math.min(this.heap.size, 2 ** 24);
  /** Whether canaries are written and checked. It may change only while no block is live. */
  watchesContents = true;
  outOfTime: (() => boolean) | undefined = undefined;
  private serial = 0;

  /** Carries out the operation, or skips it if it does not apply. Returns which. */
  apply(op: Op): boolean {
    if (this.over || !this.applies(op)) {
      this.skipped++;
      return false;
    }
    const block = this.live.get(op.id);
    if (this.applied.length % 256 === 255 && this.outOfTime?.()) throw new OutOfTime();
    this.op = op;
    this.applied.push(op);
    if (op.id >= this.freshId) this.freshId = op.id + 1;
    this.observer?.started?.(op, this.pointerFor(op), this);
    this.carryOut(op, block as Block);
    this.observer?.finished?.(op, this);
    if (!this.over) this.inspector.afterCall(this.applied.length);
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

  /** Releases every mark and frees every block, in an order that the target accepts. */
  freeAll(newestFirst = this.declarations.freeOrder === 'lifo'): void {
    if (this.marks.length > 0) this.apply(makeOp('release', this.marks[0].id));
    const blocks = this.allocator.free ? this.live.oldestFirst() : [];
    for (const block of newestFirst ? blocks.reverse() : blocks) this.free(block);
  }

  countCalls(): Partial<Record<OpKind, number>> {
    const counts: Partial<Record<OpKind, number>> = { malloc: 0, free: 0 };
    let [mallocs, frees] = [0, 0];
    for (const { kind } of this.applied) {
      // The two common kinds avoid a keyed store, which would cost as much as checking the call.
      if (kind === 'malloc') mallocs++;
      else if (kind === 'free') frees++;
      else counts[kind] = (counts[kind] ?? 0) + 1;
    }
    return Object.assign(counts, { malloc: mallocs, free: frees });
  }

  /** Whether the block may be freed or reallocated now. */
  mayEnd(block: Block | undefined): block is Block {
    if (block === undefined) return false;
    if (this.marks.length > 0 && block.serial < this.marks[this.marks.length - 1].serial) return false;
    return this.declarations.freeOrder === 'any' || block.id === this.live.newest()?.id;
  }

  supports(kind: OpKind): boolean {
    const { allocator } = this;
    if (kind === 'mark' || kind === 'release') return Boolean(allocator.mark && allocator.release);
    if (kind === 'grow') return this.given && allocator.grow !== undefined;
    return typeof allocator[kind as keyof typeof allocator] === 'function';
  }

  /** How much further the heap may grow. */
  get room(): number {
    return Math.min(growthRoom(this.heap), this.declarations.maxHeap - this.heap.size) - this.grown;
  }

  applies(op: Op): boolean {
    const { declarations } = this;
    switch (op.kind) {
      case 'malloc':
        return !this.live.has(op.id) && withinSizes(op, declarations);
      case 'free':
        if (!this.allocator.free) return false;
        return this.marks.length === 0 && declarations.freeOrder === 'any'
          ? this.live.has(op.id)
          : this.mayEnd(this.live.get(op.id));
      case 'calloc':
      case 'alignedAlloc':
        return this.supports(op.kind) && !this.live.has(op.id) && withinSizes(op, declarations);
      case 'realloc':
        if (!this.allocator.realloc || (op.size === 0 && declarations.reallocZero === undefined))
          return false;
        return this.mayEnd(this.live.get(op.id)) && withinSizes(op, declarations);
      case 'reset':
        return this.supports('reset');
      case 'mark':
        return this.supports('mark') && !this.marks.some(({ id }) => id === op.id);
      case 'release':
        return this.marks.some(({ id }) => id === op.id);
      case 'grow':
        return (
          this.supports('grow') &&
          op.size > 0 &&
          op.size <= this.room &&
          Number(op.size) % declarations.granularity === 0
        );
      default:
        return this.misuseTargets?.pointerFor(op, this) !== undefined;
    }
  }

  private pointerFor(op: Op): number | undefined {
    if (op.kind === 'free' || op.kind === 'realloc') return this.live.get(op.id)?.ptr;
    return this.misuseTargets?.pointerFor(op, this);
  }

  /** `block` is defined for the kinds that need one, since the operation applies. */
  private carryOut(op: Op, block: Block): void {
    switch (op.kind) {
      case 'malloc':
      case 'calloc':
      case 'alignedAlloc':
        this.create(op);
        break;
      case 'free':
        this.verify(block);
        this.enter();
        this.allocator.free?.(block.ptr, block.size, block.align);
        this.leave();
        this.live.remove(block);
        this.misuseTargets?.freed(block);
        break;
      case 'realloc':
        this.resize(op, block);
        break;
      case 'reset':
        this.endSince(0, () => this.allocator.reset?.());
        this.marks.length = 0;
        break;
      case 'mark':
        this.marks.push({
          id: op.id,
          token: this.sideCall('', () => this.allocator.mark?.()),
          serial: this.serial,
        });
        break;
      case 'release': {
        const [mark] = this.marks.splice(this.marks.findIndex(({ id }) => id === op.id));
        this.endSince(mark.serial, () => this.allocator.release?.(mark.token));
        break;
      }
      case 'grow':
        checkGuards(this, Number(op.size));
        if (this.declarations.zeroedHeap) this.zero(this.end, Number(op.size));
        this.end += Number(op.size);
        this.sideCall('', () => this.allocator.grow?.(Number(op.size)));
        break;
      default:
        commitMisuse(this, op, this.pointerFor(op) as number, block ?? this.misuseTargets?.find(op.id));
        this.over = true;
    }
  }

  private create(op: Op): void {
    const { alignment } = this.declarations;
    const align = op.kind === 'alignedAlloc' ? Number(op.arg) : alignment;
    const size = requestedBytes(op);
    const result = this.request(op, undefined);
    if (result === null || result === 0) {
      this.refuse(size, align);
      return;
    }
    const block = this.admit(op, checkPointer(this, result, size, align), small(Number(size)), align);
    if (!this.watchesContents) return;
    if (op.kind === 'calloc') checkZeroed(this, block);
    paint(this.memory, block);
  }

  private resize(op: Op, old: Block): void {
    this.verify(old);
    const result = this.request(op, old);
    if (result !== null && result !== 0) {
      const ptr = checkPointer(this, result, op.size, Math.min(old.align, this.declarations.alignment));
      this.live.remove(old);
      const moved = this.admit(op, ptr, small(Number(op.size)), old.align);
      if (!this.watchesContents) return;
      checkCopied(this, old, moved);
      paint(this.memory, moved);
    } else if (op.size === 0 && this.declarations.reallocZero === 'frees') {
      this.live.remove(old);
      this.observer?.freed?.([old.id]);
    } else {
      this.refuse(op.size, old.align);
      if (!this.over) this.verify(old);
    }
  }

  private request(op: Op, old: Block | undefined): unknown {
    const { allocator } = this;
    let result: unknown = null;
    this.enter();
    try {
      if (op.kind === 'malloc') result = allocator.malloc(op.size);
      else if (old) result = allocator.realloc?.(old.ptr, op.size, old.size, old.align);
      else if (op.kind === 'calloc') result = allocator.calloc?.(op.arg, op.size);
      else result = allocator.alignedAlloc?.(Number(op.arg), op.size);
    } catch (error) {
      this.takeForRefusal(error);
    }
    this.leave();
    if (!this.abort) this.observer?.returned?.(result, this);
    this.footprint?.afterRequest(op);
    return result;
  }

  /** Ends the session if the target may have aborted for want of room, and otherwise throws the error on. */
  private takeForRefusal(error: unknown): void {
    const { instance, declarations } = this;
    if (declarations.whenFull !== 'aborts' || !isDeliberate(error) || instance.mayBeFull?.() === false)
      throw error;
    this.over = true;
    if (!instance.mayBeFull) this.abort = crashViolation(this.call, error);
  }

  private zero(address: number, length: number): void {
    const { view, origin } = this.memory.segmentAt(address);
    new Uint8Array(view.buffer, view.byteOffset + address - origin, length).fill(0);
  }

  private verify(block: Block): void {
    if (this.watchesContents) checkCanary(this, block);
  }

  private refuse(size: Size, align: number): void {
    this.refused++;
    checkRefusal(this, size, align);
  }

  private admit(op: Op, ptr: number, size: number, align: number): Block {
    const { live } = this;
    const usable = checkUsableSize(this, ptr, size);
    const dense = size <= ALWAYS_DENSE_BYTES || usable <= this.denseBudget;
    if (dense && usable > ALWAYS_DENSE_BYTES) this.denseBudget -= usable;
    const block = new Block(op.id, ptr, size, usable, align, this.serial++, dense);
    const other = live.add(block);
    if (other) reportOverlap(this, block, other);
    this.misuseTargets?.handedOut(block);
    this.served++;
    if (op.kind !== 'malloc') this.servedKinds.add(op.kind);
    if (live.count > this.peakLiveBlocks) this.peakLiveBlocks = live.count;
    if (live.requestedBytes > this.peakBytes) this.peakBytes = live.requestedBytes;
    return block;
  }

  /** Makes a call that frees every block from this serial on. */
  private endSince(serial: number, call: () => unknown): void {
    const ending = this.live.since(serial);
    for (const block of ending) this.verify(block);
    rejectPromise(this.call, this.sideCall('', call));
    for (const block of ending) this.live.remove(block);
    this.misuseTargets?.forget();
    this.observer?.freed?.(ending.map(({ id }) => id));
  }
}
