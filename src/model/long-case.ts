import { CaseRun } from './case-run.js';
import {
  createsBlock,
  defaultName,
  type HeapSpec,
  makeOp,
  type Op,
  paddedBytes,
  requestsMemory,
} from './operation.js';
import { addTally, emptyTally, type Outcome, type Tally } from './outcome.js';
import type { Session } from './session.js';
import { countCalls } from './statistics.js';
import type { Subject } from './subject.js';

/** The epilogue takes some sizes from the latest calls. Far more than a cycle has, so that they never pass for one. */
const KEPT_CALLS = 1024;

/**
 * A case of requests and frees that is checked as its operations come, in memory that follows the live blocks.
 * The checker's tables are indexed by id, so each block borrows a slot as its id there, for as long as it lives.
 */
export class LongCase {
  readonly run: CaseRun;
  /** Undefined before `begin`, and if the target declined the heap. */
  private session: Session | undefined;
  private readonly slots = new Map<number, number>();
  /** The case's id of the block that is, or last was, in each slot. */
  private readonly ids: number[] = [];
  private readonly freeSlots: number[] = [];
  private nextId = 0;
  /** Holds the counts of the calls that the session has forgotten. */
  private readonly forgotten = emptyTally();

  constructor(subject: Subject, heap: HeapSpec) {
    const nameOf = (slot: number): string =>
      defaultName(this.ids[slot] ?? this.nextId + slot - this.ids.length);
    this.run = new CaseRun(subject, heap, { nameOf, timed: true });
  }

  get liveBlocks(): number {
    return this.session?.live.count ?? 0;
  }

  begin(): void {
    this.session = this.run.begin();
  }

  apply(op: Op): void {
    const { session, slots } = this;
    if (!session) return;
    const known = slots.get(op.id);
    // With no `free`, a new block may take over the id of one that lives on.
    const isNew = known === undefined || (createsBlock(op) && !session.allocator.free);
    const slot = isNew ? (this.freeSlots.pop() ?? this.ids.length) : known;
    this.ids[slot] = op.id;
    if (op.id >= this.nextId) this.nextId = op.id + 1;
    session.apply(makeOp(op.kind, slot, op.size, op.arg));
    if (!session.live.has(slot)) {
      slots.delete(op.id);
      this.freeSlots.push(slot);
    } else if (isNew) slots.set(op.id, slot);
  }

  /** Keeps only figures of all but the latest calls. */
  forgetOldCalls(): void {
    const { session } = this;
    if (!session) return;
    const old = session.applied.splice(0, session.applied.length - KEPT_CALLS);
    let { calls, requests, requestedBytes } = session.forgotten;
    for (const op of old) {
      if (!requestsMemory(op)) continue;
      requests++;
      requestedBytes += paddedBytes(op);
    }
    session.forgotten = { calls: calls + old.length, requests, requestedBytes };
    addTally(this.forgotten, { ...emptyTally(), calls: countCalls(old) });
  }

  finish(): void {
    if (!this.session) return;
    this.session.continueIdsFrom(this.ids.length);
    this.run.finish(this.session);
  }

  /** The main figures, for a case that may never get to its end. */
  tallySoFar(): Tally {
    if (!this.session) return emptyTally();
    const { served, refused, skipped, peakLiveBlocks } = this.session.statistics;
    const calls = countCalls(this.session.applied);
    return this.whole({
      tally: { ...emptyTally(), heapsAccepted: 1, served, refused, skipped, peakLiveBlocks, calls },
    });
  }

  /** The tally of an outcome of `run`, with the forgotten calls in it. */
  whole({ tally }: Outcome): Tally {
    addTally(tally, this.forgotten);
    return tally;
  }
}
