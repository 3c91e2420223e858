import { describeStatement } from '../../../model/describe.js';
import { makeOp } from '../../../model/operation.js';
import type { PackedStep } from '../page-data.js';
import { formatCount } from './format.js';
import type { History } from './history.js';

const MOVES_NAMED = 3;

export function callText([kind, id, size, arg]: PackedStep, nameOf: (id: number) => string): string {
  return describeStatement(makeOp(kind, id, BigInt(size), BigInt(arg)), nameOf);
}

/** What the step gave, and what it moved. */
export function resultText(history: History, step: number): string {
  const stop = history.data.turns?.[step]?.stop;
  if (stop) return stop;
  const moved = history.arrivals.get(step) ?? [];
  const moves =
    moved.length > MOVES_NAMED
      ? `${formatCount(moved.length)} blocks`
      : moved.map(({ id, start }) => `${history.nameOf(id)} to ${history.at(start)}`).join(', ');
  return [ownResult(history, history.data.steps[step]), moves && `moved ${moves}`].filter(Boolean).join('; ');
}

function ownResult(history: History, [kind, , , , , from, result, , freed]: PackedStep): string {
  if (freed) return kind === 'realloc' ? 'freed' : `frees ${freed.length}`;
  if (result === null) return 'refused';
  if (result !== undefined) return `→ ${typeof result === 'number' ? history.at(result) : result}`;
  return from === null ? '' : `at ${history.at(from)}`;
}
