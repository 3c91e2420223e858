// Checks that make one further request. What a fresh heap can do is measured on each run, because a mended
// allocator may spend more of its heap on itself.
import { code, type Part, type Plan, snakeCase } from '../writer.js';
import { smaller } from './blocks.js';
import { readStats } from './inspection.js';
import { attempt, beginCall } from './run.js';

function leastSize({ target }: Plan): number {
  return Math.max(1, target.declarations.minSize);
}

const serves: Part = {
  name: 'serves',
  c: (w) => code`
    static int serves(size_t size) {
      ${w.use(beginCall)}("malloc", "probe");
      void *ptr = ${w.call('malloc', 'size')};
      ${w.plan.has('free') && `if (ptr) ${w.call('free', 'ptr', 'size', 'ALIGNMENT')};`}
      return ptr != NULL;
    }`,
  ts: (w) => code`
    function serves(size: number): boolean {
      ${w.use(beginCall)}('malloc', 'probe');
      const ptr = ${w.call('malloc', 'size')};
      ${w.plan.has('free') && `if (ptr) ${w.call('free', 'ptr', 'size', 'ALIGNMENT')};`}
      return Boolean(ptr);
    }`,
};

export const measureCapacity: Part = {
  name: 'measureCapacity',
  c: (w) => code`
    static size_t capacity; // The largest block that a fresh heap serves.
    static size_t fresh_heap_serves(size_t size) { return ${w.use(w.open)}() && ${w.call('malloc', 'size')}; }

    static void measure_capacity(size_t at_most) {
      for (size_t low = ${leastSize(w.plan)}, high = at_most, size = high; low <= high; size = low + (high - low) / 2) {
        if (${w.use(attempt)}(fresh_heap_serves, size)) low = (capacity = size) + 1;
        else high = size - 1;
      }
    }`,
  ts: (w) => code`
    let capacity = 0; // The largest block that a fresh heap serves.
    const freshHeapServes = (size: number): boolean => ${w.use(w.open)}() && Boolean(${w.call('malloc', 'size')});

    function measureCapacity(atMost: number): void {
      for (let low = ${leastSize(w.plan)}, high = atMost, size = high; low <= high; size = Math.floor((low + high) / 2)) {
        if (${w.use(attempt)}(freshHeapServes, size)) low = (capacity = size) + 1;
        else high = size - 1;
      }
    }`,
};

export const expectCapacityBack: Part = {
  name: 'expectCapacityBack',
  c: (w) => code`
    static void expect_capacity_back(void) {
      if (capacity == 0 || ${w.use(serves)}(capacity)) return;
      fail("coalescing", "with everything freed, %zu bytes were refused, which a fresh heap serves", capacity);
    }`,
  ts: (w) => code`
    function expectCapacityBack(): void {
      if (capacity === 0 || ${w.use(serves)}(capacity)) return;
      fail('coalescing', 'with everything freed, %d bytes were refused, which a fresh heap serves', capacity);
    }`,
};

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
