import type * as fc from 'fast-check';
import type { Allocator, Heap, Target } from '../contract.js';
import { InputError } from '../input-error.js';
import { CaseRun } from '../model/case-run.js';
import { checkContents } from '../model/content-checks.js';
import { fitHeap } from '../model/limits.js';
import { defaultName } from '../model/operation.js';
import type { Session } from '../model/session.js';
import { ViolationError } from '../model/violation.js';
import { subjectOf } from '../targets/js/subject.js';
import { resolveDeclarations } from '../targets/resolve-declarations.js';
import { operationCommands } from './commands.js';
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

/**
 * The contract's operations, for `fc.commands`. Those that the allocator lacks are passed over.
 * Set `size: 'max'` there, or it makes at most 10 commands.
 */
export function allocatorCommands<A extends Allocator = Allocator>(
  target: Target,
): fc.Arbitrary<AllocatorCommand<A>>[] {
  return operationCommands<CheckedHeap<A>>(resolveDeclarations(target, {}, 53), {
    sessionOf: (heap) => partsOf(heap).session,
    apply(heap, op) {
      const { run, session } = partsOf(heap);
      checked(run, () => session.apply(op));
    },
  });
}
