// Checks that make one further request. What a fresh heap can do is measured on each run, because a mended
// allocator may spend more of its heap on itself.
import { OPERATIONS } from '../../../model/operations.js';
import { freeEverything, program, stepsOf } from '../operations.js';
import {
  type Checks,
  code,
  type Part,
  type Plan,
  procedure,
  snakeCase,
  variable,
  type Writer,
} from '../writer.js';
import { makes, smaller } from './blocks.js';
import { readStats } from './inspection.js';
import { added } from './regions.js';
import { attempt, beginCall } from './run.js';

function leastSize({ target }: Plan): number {
  return Math.max(1, target.declarations.minSize);
}

const capacity = variable('capacity', 'The largest block that a fresh heap serves.');

const serves = procedure(
  'serves',
  { size: 'size' },
  (w) => code`
    ${w.use(beginCall)}("malloc", "probe");
    ${w.let('pointer', 'ptr')} = ${w.call('malloc', 'size')};
    ${w.plan.has('free') && `if (ptr) ${w.call('free', 'ptr', 'size', 'ALIGNMENT')};`}
    return !!ptr;`,
  'flag',
);

/** The sizes that are taken, and kept, before the one that is measured. As a condition that ends in `&&`. */
function takeHeld(w: Writer, beforeEach = ''): string {
  const probe = w.plan.violation?.probe;
  const held = (probe?.type === 'capacity' && probe.held) || [];
  return held.map((size) => `${beforeEach}${w.call('malloc', String(Math.floor(size)))} && `).join('');
}

/** One bit of a 32-bit number stands for each. */
const MOST_RESHAPES = 30;

const shape: Part = {
  name: 'shape',
  c: () =>
    'static struct { size_t tried, done, wanted; } shape; // A bit for each change to the heap that took effect.',
  ts: () =>
    'const shape = { tried: 0, done: 0, wanted: 0 }; // A bit for each change to the heap that took effect.',
};

const shapeAfterCalls = procedure(
  'shapeAfterCalls',
  { none: 'size' },
  (w) => code`
    if (!${w.use(w.open)}()) return none;
    ${w.statements([[program], [freeEverything]])}
    ${w.either('', 'live.nextSerial = 0;')}
    return ${w.use(shape)}.done;`,
  'size',
);

/** Has a trial run show which changes of shape the allocator agrees to, so that a fresh heap can be given the same. */
export const LEARN_SHAPE: Checks = {
  beforeStart: [
    [
      procedure(
        'learnShape',
        {},
        (w) => `${w.use(shape)}.wanted = ${w.use(attempt)}(${w.use(shapeAfterCalls)}, 0);`,
      ),
    ],
  ],
  reshaping: [[procedure('noteTry', {}, (w) => `${w.use(shape)}.tried++;`)]],
  reshaped: [
    [
      procedure(
        'noteShape',
        {},
        (w) => `if (${w.use(shape)}.tried <= ${MOST_RESHAPES}) shape.done |= 1 << shape.tried;`,
      ),
    ],
  ],
};

/** Statements that give a fresh heap the shape that the calls leave. */
function takeShape(w: Writer): string {
  if (!w.plan.checks.includes(LEARN_SHAPE)) return '';
  const ops = w.plan.ops.filter(({ kind }) => OPERATIONS[kind].reshapes).slice(0, MOST_RESHAPES);
  return stepsOf({ ...w.plan, ops })
    .map((step, at) => `if (${w.use(shape)}.wanted & (1 << ${at + 1})) ${w.statements([step])}`)
    .join('\n');
}

const freshHeapServes = procedure(
  'freshHeapServes',
  { size: 'size' },
  (w) => code`
    if (!${w.use(w.open)}()) return false;
    ${takeShape(w)}
    return !!(${takeHeld(w)}${w.call('malloc', 'size')});`,
  'flag',
);

export const measureCapacity = procedure(
  'measureCapacity',
  { high: 'size' },
  (w) => code`
    for (${w.let('size', 'low')} = ${leastSize(w.plan)}, size = high; low <= high; size = low + ${w.either('', 'Math.floor')}((high - low) / 2)) {
      if (${w.use(attempt)}(${w.use(freshHeapServes)}, size)) low = (${w.use(capacity)} = size) + 1;
      else high = size - 1;
    }`,
);

const searchLargest = procedure(
  'searchLargest',
  {},
  (w) => {
    const regions = w.either('added.regions', 'added');
    const { maxSize } = w.plan.target.declarations;
    return code`
    // The requests with which allocfuzz looked for the largest block. Their frees may be what does the harm.
    ${w.let('size', 'low')} = ${leastSize(w.plan) - 1}, high = heap.end - heap.base;
    ${makes(w.plan, 'addHeapRegion') && `for (${w.let('size', 'i')} = 0; i < ${w.use(added)}.${w.either('count', 'length')}; i++) high += ${regions}[i].end - ${regions}[i].start;`}
    ${maxSize !== undefined && maxSize < 2 ** 31 && `high = ${w.use(smaller)}(high, ${maxSize});`}
    while (low < high) {
      ${w.let('size', 'middle')} = high - ((high - low) >> 1);
      if (${w.use(serves)}(middle)) low = middle;
      else high = middle - 1;
    }
    return low;`;
  },
  'size',
);

export const expectCapacityBack = procedure('expectCapacityBack', {}, (w) => {
  const search = w.plan.checks.includes(LEARN_SHAPE) ? `${w.use(searchLargest)}() && ` : '';
  return code`
    if (!capacity || (${takeHeld(w, search)}${search && `${w.use(searchLargest)}() >= capacity && `}${w.use(serves)}(capacity))) return;
    ${w.fail('coalescing', 'with everything freed, %zu bytes were refused, which a fresh heap serves', 'capacity')}`;
});

export const expectLargestFreeServed: Part = {
  name: 'expectLargestFreeServed',
  c: (w) => code`
    static void expect_largest_free_served(size_t at_most) {
      size_t largest = ${w.use(readStats)}().largest_free;
      if (largest < ${leastSize(w.plan)} || largest == SIZE_MAX || ${w.use(serves)}(${w.use(smaller)}(largest, at_most))) return;
      fail("stats", "largest_free is %zu, but that request was refused", largest);
    }`,
  ts: (w) => code`
    function expectLargestFreeServed(atMost: number): void {
      const { largestFree = 0 } = ${w.use(readStats)}();
      if (largestFree < ${leastSize(w.plan)} || ${w.use(serves)}(Math.min(Math.floor(largestFree), atMost))) return;
      fail('stats', 'largestFree is %d, but that request was refused', largestFree);
    }`,
};

/** `figure` is a field of the contract's `Stats`. */
export function figureParts(figure: string): { noteFigure: Part; expectFigureBack: Part } {
  const field = snakeCase(figure);
  return {
    noteFigure: {
      name: 'noteFigure',
      c: (w) => code`
        static size_t first_figure;
        static void note_figure(void) { first_figure = ${w.use(readStats)}().${field}; }`,
      ts: (w) => code`
        let firstFigure: number | undefined;
        const noteFigure = (): unknown => (firstFigure = ${w.use(readStats)}().${figure});`,
    },
    expectFigureBack: {
      name: 'expectFigureBack',
      c: (w) => code`
        static void expect_figure_back(void) {
          // An allocator that merges late catches up under a large request.
          if (read_stats().${field} != first_figure && capacity > 0) ${w.use(serves)}(capacity);
          size_t figure = read_stats().${field};
          if (figure != first_figure) fail("stats", "with everything freed, ${field} is %zu, not %zu", figure, first_figure);
        }`,
      ts: (w) => code`
        function expectFigureBack(): void {
          // An allocator that merges late catches up under a large request.
          if (readStats().${figure} !== firstFigure && capacity > 0) ${w.use(serves)}(capacity);
          const figure = readStats().${figure};
          if (figure !== firstFigure) fail('stats', 'with everything freed, ${figure} is %d, not %d', figure, firstFigure);
        }`,
    },
  };
}
