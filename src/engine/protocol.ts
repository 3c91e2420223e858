import { small } from '../model/block.js';
import type { Case } from '../model/operation.js';
import { makeOp, type Op, toSize } from '../model/operation.js';
import { OP_KINDS } from '../model/operations.js';
import type { TargetSpec } from '../targets/spec.js';
import type { Part, SearchRequest, TrialOptions } from './engine.js';

/** A worker's descriptors after the standard three. */
export const JOURNAL_FD = 4;
export const VERDICT_FD = 5;

export type Request =
  | { readonly type: 'load'; readonly spec: TargetSpec; readonly timeout: number }
  | {
      readonly type: 'run';
      readonly case: Omit<Case, 'ops'>;
      readonly ops: PackedOps;
      readonly options: TrialOptions;
      readonly journal: boolean;
    }
  | { readonly type: 'part'; readonly part: Omit<Part, 'ops'>; readonly ops: PackedOps }
  | { readonly type: 'search'; readonly request: SearchRequest; readonly journal: boolean }
  | { readonly type: 'job'; readonly name: string; readonly input: unknown }
  | { readonly type: 'coverage' };

export type Reply =
  | { readonly type: 'done'; readonly value: unknown }
  | { readonly type: 'bad-input' | 'bug'; readonly message: string }
  | { readonly type: 'needs-environment'; readonly variables: Readonly<Record<string, string>> };

/** Operations as one array, which crosses between processes far faster than objects do. */
export interface PackedOps {
  readonly numbers: Float64Array;
  /** A size of -1 - i in `numbers` stands for entry i here. */
  readonly wide: readonly bigint[];
  /** Those that have a thread or a pause, whole, by their index. */
  readonly scheduled: ReadonlyMap<number, Op>;
}

export function packOps(ops: readonly Op[]): PackedOps {
  const numbers = new Float64Array(ops.length * 4);
  const wide: bigint[] = [];
  const scheduled = new Map<number, Op>();
  ops.forEach((op, i) => {
    const { kind, id, size, arg } = op;
    if (op.thread || op.pause) scheduled.set(i, op);
    numbers[4 * i] = OP_KINDS.indexOf(kind);
    numbers[4 * i + 1] = id;
    numbers[4 * i + 2] = typeof size === 'number' ? size : -wide.push(size);
    numbers[4 * i + 3] = typeof arg === 'number' ? arg : -wide.push(arg);
  });
  return { numbers, wide, scheduled };
}

export function unpackOps({ numbers, wide, scheduled }: PackedOps): Op[] {
  // Small integers are what the checker's hot loop was compiled for.
  const sizeAt = (at: number) => {
    const value = numbers[at];
    return value < 0 ? toSize(wide[-1 - value]) : small(value);
  };
  return Array.from(
    { length: numbers.length / 4 },
    (_, i) =>
      scheduled.get(i) ??
      makeOp(OP_KINDS[numbers[4 * i]], numbers[4 * i + 1] | 0, sizeAt(4 * i + 2), sizeAt(4 * i + 3)),
  );
}
