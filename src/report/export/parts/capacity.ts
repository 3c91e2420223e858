// Checks that make one further request. What a fresh heap can do is measured on each run, because a mended
// allocator may spend more of its heap on itself.
import { OPERATIONS } from '../../../model/operations.js';
import { type Code, call, code, openAllocator, step } from '../code.js';
import { calculation, each, floor, LET, onlyInTypeScript, predicate, record, variable } from '../dialect.js';
import { freeEverything, program, stepsOf } from '../operations.js';
import type { Checks } from '../writer.js';
import { nextSerial, smaller } from './blocks.js';
import { added } from './heap.js';
import { readStats } from './inspection.js';
import { attempt, beginCall } from './run.js';

/** The nearest size that the allocator accepts. */
export function withinSizes(size: number): Code {
  return ({ target: { declarations } }) =>
    Math.max(1, declarations.minSize, Math.min(Math.floor(size), declarations.maxSize ?? size));
}

const capacity = variable('capacity', 'The largest block that a fresh heap serves.');

const serves = predicate('serves', 'size')`
  ${beginCall}("malloc", "probe");
  ${LET} ptr = ${call('malloc', 'size')};
  ${({ has }) => has('free') && code`if (ptr) ${call('free', 'ptr', 'size', 'ALIGNMENT')};`}
  return ptr != 0;`;

/** Statements that set `capacity`. On each fresh heap, `prepare` comes before the request. */
function measureCapacity(atMost: number, prepare?: Code): Code {
  const freshHeapServes = calculation('freshHeapServes', 'size')`
    if (!${openAllocator}()) return false;
    ${prepare}
    return ${call('malloc', 'size')} != 0;`;
  return code`
    ${LET} low = ${withinSizes(1)}, high = ${withinSizes(atMost)};
    for (${LET} size = high; low <= high; size = low + ${floor('(high - low) / 2')}) {
      if (${attempt}(${freshHeapServes}, size)) low = (${capacity} = size) + 1;
      else high = size - 1;
    }`;
}

/** One bit of a 32-bit number stands for each. */
const MOST_RESHAPES = 30;

const shape = record(
  'shape',
  ['tried', 'done', 'wanted'],
  'A bit for each change to the heap that took effect.',
);

const shapeAfterCalls = calculation('shapeAfterCalls', 'none')`
  if (!${openAllocator}()) return none;
  ${program}();
  ${freeEverything}();
  ${onlyInTypeScript(code`${nextSerial} = 0;`)}
  return ${shape}.done;`;

/** Has a trial run show which changes of shape the allocator agrees to, so that a fresh heap can be given the same. */
const LEARN_SHAPE: Checks = {
  beforeStart: code`${shape}.wanted = ${attempt}(${shapeAfterCalls}, 0);`,
  reshaping: code`${shape}.tried++;`,
  reshaped: code`if (${shape}.tried <= ${MOST_RESHAPES}) shape.done |= 1 << shape.tried;`,
};

/** Statements that give a fresh heap the shape that the calls leave. */
const takeShape: Code = (plan) => {
  const ops = plan.ops.filter(({ kind }) => OPERATIONS[kind].reshapes).slice(0, MOST_RESHAPES);
  return stepsOf({ ...plan, ops }).map((line, at) => code`if (${shape}.wanted & (1 << ${at + 1})) ${line}`);
};

const capAtMaxSize: Code = ({ target: { declarations } }) =>
  (declarations.maxSize ?? Infinity) < 2 ** 31 && code`high = ${smaller}(high, ${declarations.maxSize});`;

const searchLargest = calculation('searchLargest')`
  // The requests with which allocfuzz looked for the largest block. Their frees may be what does the harm.
  ${LET} low = ${withinSizes(1)} - 1, high = heap.end - heap.base;
  ${({ makes }) => makes('addHeapRegion') && code`${each(added)} high += added[i].end - added[i].start;`}
  ${capAtMaxSize}
  while (low < high) {
    ${LET} middle = high - ${floor('(high - low) / 2')};
    if (${serves}(middle)) low = middle;
    else high = middle - 1;
  }
  return low;`;

/** The `held` sizes are taken, and kept, before the one that is measured. `isReshaped` if the calls change the heap. */
export function capacityBack(atMost: number, held: readonly number[] = [], isReshaped = false): Checks[] {
  const holding = held.map((size) => code`if (!${call('malloc', `${Math.floor(size)}`)}) return false;`);
  const servesCapacity = predicate('servesCapacity')`
    ${holding.map((take) => [isReshaped && code`if (!${searchLargest}()) return false;`, take])}
    ${isReshaped && code`if (${searchLargest}() < capacity) return false;`}
    return ${serves}(capacity);`;
  const checks = {
    beforeStart: measureCapacity(atMost, [isReshaped && takeShape, holding]),
    afterFrees: code`
      if (capacity > 0 && !${servesCapacity}()) {
        fail("coalescing", "with everything freed, %zu bytes were refused, which a fresh heap serves",
          capacity);
      }`,
  };
  return isReshaped ? [LEARN_SHAPE, checks] : [checks];
}

export const LARGEST_FREE: Checks = {
  afterCalls: code`
    ${LET} largest = ${readStats}().largestFree;
    ${LET} size = ${smaller}(${floor('largest')}, ${withinSizes(Number.MAX_SAFE_INTEGER)});
    if (largest != NOT_KEPT && largest >= ${withinSizes(1)} && !${serves}(size)) {
      fail("stats", "largestFree is %zu, but that request was refused", largest);
    }`,
};

/** `figure` is a field of the contract's `Stats`. */
export function figureBack(figure: string, heapSize: number): Checks {
  const now = code`${readStats}().${figure}`;
  return {
    beforeStart: measureCapacity(heapSize),
    beforeCalls: code`${LET} first = ${now};`,
    afterFrees: code`
      // An allocator that merges late catches up.
      if (${now} != first && capacity > 0) ${step(serves, 'capacity')}
      ${LET} last = ${now};
      if (last != first) fail("stats", "with everything freed, ${figure} is %zu, not %zu", last, first);`,
  };
}
