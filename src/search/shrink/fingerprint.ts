import { createHash } from 'node:crypto';
import { bindsId, type Case, type Size, usesId } from '../../model/operation.js';
import { OP_KINDS } from '../../model/operations.js';

const FIELDS = 6;

/**
 * The same for two cases that differ only in the names of their blocks, or in calls on blocks that were never made.
 * In a long run of like calls, most of the shrinker's candidates differ in no more than that.
 */
export function fingerprint({ heap, ops }: Case): string {
  const hash = createHash('sha1').update(JSON.stringify(heap));
  const numbers = new Float64Array(FIELDS * ops.length);
  const names = new Map<number, number>();
  let end = 0;
  const add = (value: Size): void => {
    if (typeof value === 'bigint') hash.update(`${end}:${value} `);
    numbers[end++] = Number(value);
  };
  for (const op of ops) {
    if (bindsId(op) && !names.has(op.id)) names.set(op.id, names.size);
    const name = usesId(op) ? names.get(op.id) : 0;
    if (name === undefined) continue;
    add(OP_KINDS.indexOf(op.kind));
    add(name);
    add(op.size);
    add(op.arg);
    add(op.thread ?? 0);
    add(op.pause?.point ?? -1);
  }
  return hash.update(numbers.subarray(0, end)).digest('base64');
}
