import { Block, small } from '../block.js';
import { paint } from '../canary.js';
import { checkCanary, checkCopied } from '../content-checks.js';
import { describeCall } from '../describe.js';
import { makeOp, type Op, requestsMemory, type Size, usesId } from '../operation.js';
import { OPERATIONS } from '../operations.js';
import { checkPointer } from '../placement-checks.js';
import { Session } from '../session.js';
import { violate } from '../violation.js';
import {
  needsThreads,
  type Pause,
  type Stop,
  scheduled,
  type Threads,
  threadName,
  threadOf,
} from './threads.js';

/** A call that has begun and not returned. */
interface Call {
  readonly op: Op;
  /** What a `free` or `realloc` was given. It is out of the live set, since any thread may get its memory. */
  readonly old: Block | undefined;
}

/** A turn is up to 2^16 steps of the target's code, so this many take about as long as the default timeout. */
const MOST_TURNS = 2 ** 14;
/**
 * A probe that flushes a quarantine asks for the same sizes a thousand times, and each switch of threads is slow.
 * Asking the other threads only this often delays what they get back by a small part of the longest quarantine.
 */
const CALLS_BETWEEN_ASKING = 256;

function mayOverlap(op: Op): boolean {
  return requestsMemory(op) || op.kind === 'free' || op.kind === 'endThread';
}

/**
 * A session whose calls belong to threads, and may overlap. A block is dead from the moment its `free` or `realloc`
 * begins, and live from the moment its request returns. Whatever else the checker asks of an allocator, it asks only
 * when no call is under way.
 *
 * An operation first waits for what is in its way: its thread's last call, or a call on its block. That is logged as a
 * `resume`, so the log holds the whole schedule.
 */
export class ThreadedSession extends Session {
  readonly threads = this.instance.threads as Threads;
  private readonly calls = new Map<number, Call>();
  /** The thread whose operation is being carried out. */
  private caller = 0;
  private lastCaller = 0;
  /** The sizes of probe that another thread has served, and for the rest, the call from which they are asked again. */
  private readonly servedElsewhere = new Set<Size>();
  private readonly nextAsking = new Map<Size, number>();

  override get isQuiet(): boolean {
    return this.calls.size === 0;
  }

  isBusy(thread: number): boolean {
    return this.calls.has(thread);
  }

  override apply(op: Op): boolean {
    const thread = threadOf(op);
    if (thread >= this.declarations.threads) return this.skip();
    if (op.kind === 'resume') return this.resume(op);
    for (const [other, { op: begun }] of this.calls) {
      const sharesBlock = usesId(op) && usesId(begun) && begun.id === op.id;
      if (other === thread || sharesBlock || !mayOverlap(op)) this.finish(other);
    }
    this.usedThreads ||= needsThreads(op);
    // A block that one thread frees may stay in that thread's cache.
    if (thread !== this.lastCaller) this.lastFree = undefined;
    this.lastCaller = thread;
    const pause = mayOverlap(op) && this.mayPause ? op.pause : undefined;
    if (pause || !this.isQuiet) return this.begin(op, pause);
    if (op.pause) this.statistics.misfits++;
    this.caller = thread;
    const isApplied = super.apply(op.pause ? scheduled(op, thread) : op);
    this.caller = 0;
    return isApplied;
  }

  override finishCalls(): void {
    for (const thread of this.calls.keys()) this.finish(thread);
  }

  override freeAll(newestFirst?: boolean): void {
    this.finishCalls();
    super.freeAll(newestFirst);
  }

  /** Free memory may lie in any thread's cache or heap, so a probe is refused only if every thread is. */
  override allocate(size: Size): Block | undefined {
    const own = super.allocate(size);
    if (own || !this.usedThreads || this.applied.length < (this.nextAsking.get(size) ?? 0)) return own;
    for (let thread = 1; thread < this.declarations.threads; thread++) {
      const id = this.freshId;
      this.apply(scheduled(makeOp('malloc', id, size), thread));
      if (!this.live.has(id)) continue;
      this.servedElsewhere.add(size);
      return this.live.get(id);
    }
    if (!this.servedElsewhere.has(size))
      this.nextAsking.set(size, this.applied.length + CALLS_BETWEEN_ASKING);
    return undefined;
  }

  /** The main thread inspects the heap, so that inspection starts no other and changes no other's cache. */
  override enter(sideCall = ''): void {
    this.threads.select(sideCall === '' || sideCall === 'usableSize' ? this.caller : 0);
    super.enter(sideCall);
  }

  protected override usableSizeOf(ptr: number, size: number): number {
    return this.isQuiet ? super.usableSizeOf(ptr, size) : size;
  }

  /** Overlapping calls have no order, which a stack needs, and would share a refusal that is meant for one. */
  private get mayPause(): boolean {
    const isStack = this.declarations.freeOrder === 'lifo' || this.marks.length > 0;
    return this.threads.preempts && !isStack && !this.refusals.waiting;
  }

  private skip(): false {
    this.statistics.skipped++;
    return false;
  }

  /** Logs the operation, and gives it as logged. Its pause is added if it comes about. */
  private log(given: Op, from: number | undefined): Op {
    const op = scheduled(given, threadOf(given));
    this.checkClock();
    this.applied.push(op);
    this.observer?.started?.(op, from, this);
    return op;
  }

  /** Starts a call, which goes on until it returns, pauses or has to wait. */
  private begin(given: Op, pause: Pause | undefined): boolean {
    if (this.over || !OPERATIONS[given.kind].applies(given, this)) return this.skip();
    const old = OPERATIONS[given.kind].id === 'block' ? this.live.get(given.id) : undefined;
    const op = this.log(given, old?.ptr);
    this.op = op;
    if (op.id >= this.freshId) this.freshId = op.id + 1;
    if (old) this.live.remove(this.verified(op.id));
    const thread = threadOf(op);
    this.calls.set(thread, { op, old });
    this.aiming(thread, pause, () => this.takeTurn(thread));
    return true;
  }

  private finish(thread: number): void {
    if (this.calls.has(thread)) this.resume(scheduled(makeOp('resume'), thread));
  }

  private resume(op: Op): boolean {
    const thread = threadOf(op);
    if (this.over || !this.calls.has(thread)) {
      if (op.pause) this.statistics.misfits++;
      return this.skip();
    }
    this.log(op, undefined);
    this.aiming(thread, op.pause, () => this.seeThrough(thread));
    return true;
  }

  /** Runs the operation that was logged last, and notes in the log where it paused. */
  private aiming(thread: number, wanted: Pause | undefined, run: () => Stop | undefined): void {
    const { threads, applied, statistics, observer } = this;
    if (wanted) threads.aim(thread, wanted);
    const stop = run();
    if (wanted && stop === 'paused') {
      const places = observer?.stopped ? this.spellingsOfPlace(thread) : [];
      const [place] = places;
      const pause = { ...threads.pauseOf(thread), ...(place && { place }) };
      applied.push(scheduled(applied.pop() as Op, thread, pause));
      observer?.paused?.(pause);
      statistics.preemptions++;
      if (place && wanted.place && !places.includes(wanted.place)) statistics.misfits++;
    } else if (wanted) {
      threads.aim(thread, undefined);
      statistics.misfits++;
    }
    if (this.isQuiet && !this.over) this.inspector.afterCall(applied.length);
  }

  /** As a case file gives it: with the checksum of its line, or without. */
  private spellingsOfPlace(thread: number): string[] {
    const [place, checksum] = [this.threads.placeOf(thread), this.threads.checksumOf(thread)];
    return checksum ? [`${place} #${checksum}`, place] : [place];
  }

  /** Lets a call go on until it returns or pauses. Whenever it has to wait, the next of the others takes a turn. */
  private seeThrough(thread: number): Stop | undefined {
    const stuck = new Set<number>();
    const goOn = (next: number): Stop | undefined => {
      const { op, old } = this.calls.get(next) as Call;
      this.observer?.resumed?.(op, old?.ptr);
      const stop = this.takeTurn(next);
      if (stop === 'stuck') stuck.add(next);
      else stuck.clear();
      if (stop && stuck.size === this.calls.size)
        violate('deadlock', `no thread can go on: ${this.describeWaits()}`);
      return stop;
    };
    for (let turn = 0; turn < MOST_TURNS; turn++) {
      const stop = goOn(thread);
      if (stop === undefined || stop === 'paused') return stop;
      const others = [...this.calls.keys()].filter((other) => other !== thread);
      if (others.length > 0) goOn(others[turn % others.length]);
      if (this.over) return undefined;
    }
    return violate('hang', `the calls keep running, and none returns: ${this.describeWaits()}`);
  }

  private describeWaits(): string {
    return [...this.calls]
      .map(
        ([thread, { op }]) =>
          `${threadName(thread)}, in ${describeCall(op, this.nameOf)}, ${this.threads.waitOf(thread)}`,
      )
      .join('; ');
  }

  /** Gives undefined if the call returned. */
  private takeTurn(thread: number): Stop | undefined {
    const { threads, allocator } = this;
    const { op, old } = this.calls.get(thread) as Call;
    this.op = op;
    this.caller = thread;
    const turn = threads.attempt(() =>
      requestsMemory(op)
        ? this.request(op, old)
        : this.sideCall('', () => (old ? allocator.free?.(old.ptr, old.size, old.align) : threads.exit())),
    );
    const hasStopped = typeof turn === 'string';
    if (hasStopped) {
      this.leave();
      const isPaused = turn === 'paused';
      this.observer?.stopped?.(
        isPaused ? `paused at ${threads.placeOf(thread)}` : threads.waitOf(thread),
        isPaused,
      );
    } else {
      this.calls.delete(thread);
      if (requestsMemory(op)) this.judgeRequest(op, old, turn.result);
      else if (old) this.misuseTargets?.freed(old);
      this.observer?.finished?.(op, this);
    }
    this.caller = 0;
    return hasStopped ? turn : undefined;
  }

  /** A refusal is never a `false-oom` here, as other calls may have held the memory for a while. */
  private judgeRequest(op: Op, old: Block | undefined, result: unknown): void {
    const { declarations, canaries } = this;
    const isServed = result !== null && result !== 0;
    if (isServed && !old) this.accept(op, result);
    else if (isServed && old) {
      const ptr = checkPointer(this, result, op.size, Math.min(old.align, declarations.alignment));
      const resized = this.admit(op, ptr, small(Number(op.size)), old.align);
      if (!canaries.isOn) return;
      checkCopied(this, old, resized);
      paint(this.memory, resized);
    } else if (old && op.size === 0 && declarations.reallocZero === 'frees') {
      this.observer?.freed?.([old.id]);
    } else {
      this.statistics.refused++;
      if (old && !this.over) this.revive(old);
    }
  }

  /** A `realloc` that is refused has left its block live all along. */
  private revive(old: Block): void {
    const { id, ptr, size, usable, align, dense } = old;
    // A new serial, as the live set keeps blocks in the order of their coming.
    const block = new Block(id, ptr, size, usable, align, this.nextSerial++, dense);
    const other = this.live.add(block);
    if (other) {
      const given = `${this.nameOf(other.id)} (${this.span(other.ptr, other.usable)})`;
      violate(
        'overlap',
        `${this.call} was refused, but its block (${this.span(ptr, usable)}) overlaps ${given}, which was handed out meanwhile`,
        {
          range: { start: Math.max(ptr, other.ptr), end: Math.min(block.end, other.end) },
        },
      );
    }
    if (!this.canaries.isOn) return;
    checkCanary(this, old);
    paint(this.memory, block);
  }
}
