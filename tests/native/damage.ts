import { expect } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { HEAP } from './support.js';

/** The case in which the stores.* fixtures damage the second block as they free the first. */
export function damageBy(size: number, heap = HEAP) {
  return { heap, ops: [makeOp('malloc', 0, size), makeOp('malloc', 1, 16), makeOp('free', 0)] };
}

/** What the report of that case says about the store. */
export function storeOf(subject, size: number, heap = HEAP) {
  const { violation } = runCase(subject, damageBy(size, heap), { record: 'calls', probes: 'none' });
  expect(violation).toMatchObject({ kind: 'canary', site: '', culprit: 2 });
  return violation.message.split('; the store was ')[1];
}
