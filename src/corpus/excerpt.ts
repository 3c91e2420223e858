import { MAX_HEAP_SIZE } from '../model/arena.js';
import { type Case, makeOp, type Op, renumber } from '../model/operation.js';
import { batchesOf, type FittedTrace } from './fit-input.js';

/**
 * The calls of a trace after `from` and up to `to`, as a case that first allocates the blocks which were live then.
 * Gives undefined if that takes more than `most` operations.
 */
export function excerptOf(fitted: FittedTrace, from: number, to: number, most: number): Case | undefined {
  const live = new Map<number, Op>();
  const calls: Op[] = [];
  for (const batch of batchesOf(fitted)) {
    if (batch.length > 0 && batch[0].call > to) break;
    for (const op of batch) {
      if (op.call > to) break;
      if (op.call > from) calls.push(op);
      else if (op.kind === 'free') live.delete(op.id);
      else if (op.kind !== 'realloc') live.set(op.id, op);
      else if (op.size <= MAX_HEAP_SIZE) live.set(op.id, makeOp('malloc', op.id, op.size));
    }
    if (calls.length > 0 && live.size + calls.length > most) return undefined;
  }
  return { heap: fitted.heap, ops: renumber([...live.values(), ...calls]) };
}
