import { describeStatement } from '../../../model/describe.js';
import { makeOp } from '../../../model/operation.js';
import type { PackedStep } from '../page-data.js';

export function callText([kind, id, size, arg]: PackedStep, nameOf: (id: number) => string): string {
  return describeStatement(makeOp(kind, id, BigInt(size), BigInt(arg)), nameOf);
}

export function resultText([kind, , , , , from, result, , freed]: PackedStep): string {
  if (freed) return kind === 'realloc' ? 'freed' : `frees ${freed.length}`;
  if (result === null) return 'refused';
  if (result !== undefined) return `→ ${result}`;
  return from === null ? '' : `at ${from}`;
}
