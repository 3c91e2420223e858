import * as fc from 'fast-check';
import type { Allocator, Heap, Target } from '../contract.js';
import { InputError } from '../input-error.js';
import { CaseRun } from '../model/case-run.js';
import { checkContents } from '../model/content-checks.js';
import { describeCall } from '../model/describe.js';
import { clampSize, fitHeap } from '../model/limits.js';
import { defaultName, makeOp, type Op } from '../model/operation.js';
import type { Session } from '../model/session.js';
import { ViolationError } from '../model/violation.js';
import { subjectOf } from '../targets/js/subject.js';
import { resolveDeclarations } from '../targets/resolve-declarations.js';
import { PLAIN_BASE } from './heaps.js';

export interface LiveBlock {
  /** a, b, c... in order of allocation. */
  readonly name: string;
  readonly ptr: number;
  /** The size requested. */
  readonly size: number;
}

const sessions = new WeakMap<CheckedHeap, { run: CaseRun; session: Session }>();

function checked<T>(run: CaseRun, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new ViolationError(run.judge(error));
  }
}

function partsOf(heap: CheckedHeap): { run: CaseRun; session: Session } {
  return sessions.get(heap) as { run: CaseRun; session: Session };
}

/**
 * A fresh allocator under the checker, for `fc.modelRun`: pass it as both the model and the real system.
 * A broken promise throws a {@link ViolationError}.
 */
export class CheckedHeap<A extends Allocator = Allocator> {
  /** For commands of your own. They may do anything that leaves the live blocks where and as they are. */
  readonly allocator: A;
  readonly heap: Heap;

  /** The heap defaults to 64 KiB, and is brought within the target's limits. */
  constructor(
    target: Target & { create(heap: Heap): A | null },
    heap: { base?: number; size?: number } = {},
  ) {
    const subject = subjectOf(target);
    const spec = fitHeap({ base: heap.base || PLAIN_BASE, size: heap.size ?? 65536 }, subject.declarations);
    const run = new CaseRun(subject, spec);
    const session = checked(run, () => run.begin());
    if (!session)
      throw new InputError(`The target declined a heap of ${spec.size} bytes. Pass a size that it accepts.`);
    sessions.set(this, { run, session });
    this.allocator = session.allocator as unknown as A;
    this.heap = { ...spec, buffer: session.memory.segmentAt(0).view.buffer as ArrayBuffer };
  }

  /** Oldest first. */
  get liveBlocks(): LiveBlock[] {
    const blocks = partsOf(this).session.live.oldestFirst();
    return blocks.map(({ id, ptr, size }) => ({ name: defaultName(id), ptr, size }));
  }

  /** A checked `malloc`. Null if it is refused, or the size is one that the target does not take. */
  malloc(size: number): number | null {
    const { run, session } = partsOf(this);
    return checked(run, () => session.allocate(size))?.ptr ?? null;
  }

  /** A checked `free` of a live block. */
  free(ptr: number): void {
    const { run, session } = partsOf(this);
    const block = session.live.floor(ptr);
    if (block?.ptr !== ptr || !session.mayEnd(block))
      throw new InputError(`${ptr} is not a block that may be freed now.`);
    checked(run, () => session.free(block));
  }

  /** Checks every canary, the guards, `check`, `stats` and `walk` now. */
  verify(): void {
    const { run, session } = partsOf(this);
    checked(run, () => {
      checkContents(session);
      session.inspector.inspect(session.applied.length);
    });
  }

  /** The epilogue: frees what is live and probes for lost memory. Call it after `fc.modelRun`. */
  finish(): void {
    const { run, session } = partsOf(this);
    checked(run, () => run.finish(session));
  }
}

export type AllocatorCommand<A extends Allocator = Allocator> = fc.Command<CheckedHeap<A>, CheckedHeap<A>>;

/** A command that becomes a concrete operation in the state that it meets. */
class OpCommand implements AllocatorCommand {
  private lastOp: Op | undefined;

  constructor(
    private readonly label: string,
    private readonly resolve: (session: Session) => Op | undefined,
  ) {}

  check(heap: Readonly<CheckedHeap>): boolean {
    const { session } = partsOf(heap);
    const op = this.resolve(session);
    return op !== undefined && session.applies(op);
  }

  run(heap: CheckedHeap): void {
    const { run, session } = partsOf(heap);
    const op = this.resolve(session) as Op;
    this.lastOp = op;
    checked(run, () => session.apply(op));
  }

  toString(): string {
    return this.lastOp ? describeCall(this.lastOp, defaultName) : this.label;
  }
}

function victimOf(session: Session, choice: number): number | undefined {
  const block = session.live.at((choice % 64) / 64);
  return (session.mayEnd(block) ? block : session.live.newest())?.id;
}

/**
 * The contract's operations, for `fc.commands`. Those that the allocator lacks are passed over.
 * Set `size: 'max'` there, or it makes at most 10 commands.
 */
export function allocatorCommands<A extends Allocator = Allocator>(
  target: Target,
): fc.Arbitrary<AllocatorCommand<A>>[] {
  const declarations = resolveDeclarations(target, {}, 53);
  const nearPower = (bits: number) =>
    fc.tuple(fc.nat(bits), fc.integer({ min: -17, max: 9 })).map(([k, d]) => 2 ** k + d);
  const size = fc
    .oneof(
      { arbitrary: fc.nat(256), weight: 5 },
      { arbitrary: fc.nat(4096), weight: 2 },
      { arbitrary: nearPower(16), weight: 2 },
      nearPower(53),
    )
    .map((bytes) => clampSize(bytes, declarations));
  const command = <T>(
    label: string,
    values: fc.Arbitrary<T>,
    resolve: (value: T, session: Session) => Op | undefined,
  ) => values.map((value) => new OpCommand(label, (session) => resolve(value, session)));
  const onBlock = (kind: 'free' | 'realloc', id: number | undefined, bytes = 0): Op | undefined =>
    id === undefined ? undefined : makeOp(kind, id, bytes);
  const malloc = command('malloc', size, (bytes, { freshId }) => makeOp('malloc', freshId, bytes));
  const free = command('free', fc.nat(63), (choice, session) => onBlock('free', victimOf(session, choice)));
  const rare = fc.oneof(
    command('mark', fc.constant(0), (_, { freshId }) => makeOp('mark', freshId)),
    command(
      'release',
      fc.nat(7),
      (choice, { marks }) => marks[0] && makeOp('release', marks[choice % marks.length].id),
    ),
    command('grow', fc.nat(1023), (steps) => makeOp('grow', 0, (steps + 1) * declarations.granularity)),
    command('reset', fc.nat(3), (choice) => (choice === 0 ? makeOp('reset') : undefined)),
  );
  return [
    malloc,
    malloc,
    free,
    free,
    free,
    command('realloc', fc.tuple(fc.nat(63), size), ([choice, bytes], session) =>
      onBlock('realloc', victimOf(session, choice), bytes),
    ),
    command('calloc', fc.tuple(fc.nat(8), size), ([count, bytes], { freshId }) =>
      makeOp('calloc', freshId, bytes, count),
    ),
    command('alignedAlloc', fc.tuple(fc.nat(12), size), ([bits, bytes], { freshId }) =>
      makeOp('alignedAlloc', freshId, bytes, 2 ** bits),
    ),
    rare,
  ];
}
