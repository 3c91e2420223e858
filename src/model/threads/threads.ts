import type { Op } from '../operation.js';

/** As in the native runtime. */
export const MAX_THREADS = 16;

/** Any point; an atomic or a lock; a compare-and-exchange. In the order of the native runtime. */
export const POINT_KINDS = ['any', 'synchronising', 'exchange'] as const;
export type PointKind = (typeof POINT_KINDS)[number];

/** Where a call is preempted. A point is an atomic, a lock or an access to shared memory, and comes before it. */
export interface Pause {
  /** Counted from 1, from where the operation starts or resumes its call. */
  readonly point: number;
  /** That point in the source, when the case was last recorded. It only tells whether the schedule still fits. */
  readonly place?: string;
  /** That point in this build's code, which stays the same when other calls are deleted. It is never saved. */
  readonly anchor?: { readonly site: number; readonly visit: number };
  readonly lottery?: Lottery;
}

/** From the search, which cannot know the points ahead: pause at the first site that wins, as one in `odds` does. */
export interface Lottery {
  readonly seed: number;
  readonly odds: number;
  readonly kind: PointKind;
  /** Only sites that have won no more often than the average take part, and each visit to one draws anew. */
  readonly wantsNeglected?: boolean;
}

/** Why a call has stopped. It is `stuck` if it waits, and got no further in this turn. */
export type Stop = 'paused' | 'waiting' | 'stuck';

/** The threads of an instance. One runs at a time, and only when it is called. Thread 0 is the main one. */
export interface Threads {
  /** Whether calls can be paused, as those of instrumented code can. */
  readonly preempts: boolean;
  /** The allocator's methods are called by this thread from now on. It starts if it is not alive. */
  select(thread: number): void;
  isAlive(thread: number): boolean;
  /** Ends the selected thread, running its destructors. It is a call like the allocator's own. */
  exit(): void;
  /**
   * Runs `call`, which makes one call to the target, unless that stops halfway. The same `call` then resumes it.
   * Outside this, a call that has to wait throws a `deadlock`.
   */
  attempt<T>(call: () => T): Stop | { readonly result: T };
  /** Says where this thread's call is next to pause, if anywhere. */
  aim(thread: number, pause: Pause | undefined): void;
  pauseOf(thread: number): Pause;
  /** The call is paused before a compare-and-exchange, whose word other threads have changed and changed back. */
  facesAba(thread: number): boolean;
  /** Where a call has stopped. This is slow. */
  placeOf(thread: number): string;
  /** Of the text of that line, if it is known. After an edit, another line may have the same number. */
  checksumOf(thread: number): string;
  /** Such as `waits for a mutex that thread 2 holds, at heap.c:41`. This is slow. */
  waitOf(thread: number): string;
}

export function threadOf(op: Op): number {
  return op.thread ?? 0;
}

export function threadName(thread: number): string {
  return thread === 0 ? 'the main thread' : `thread ${thread}`;
}

/** The same call by this thread, with this preemption or none. */
export function scheduled({ kind, id, size, arg }: Op, thread: number, pause?: Pause): Op {
  return { kind, id, size, arg, ...(thread > 0 && { thread }), ...(pause && { pause }) };
}

export function needsThreads({ kind, thread, pause }: Op): boolean {
  return thread !== undefined || pause !== undefined || kind === 'resume' || kind === 'endThread';
}

export function countPauses(ops: readonly Op[]): number {
  return ops.filter(({ pause }) => pause).length;
}
