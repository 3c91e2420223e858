import { beginCall, fail, run, start } from './checks.js';
import {
  ALIGNMENT,
  FIGURE,
  FILL_LIMIT,
  freeEverything,
  LIFO,
  MAX_SIZE,
  MIN_SIZE,
  openAllocator,
  program,
} from './generated.js';

/** Measured on each run, because a mended allocator may spend more of its heap on itself. */
const atFirst = { capacity: 0, count: 0, figure: 0 as number | undefined, footprint: 0 };

function serves(size: number): boolean {
  const allocator = beginCall('malloc', 'probe');
  const ptr = allocator.malloc(size);
  if (ptr) allocator.free(ptr, size, ALIGNMENT);
  return Boolean(ptr);
}

function freshHeapServes(size: number): boolean {
  try {
    return Boolean(openAllocator()?.allocator.malloc(size));
  } catch {
    return false;
  }
}

export function measureFreshCapacity(atMost: number): void {
  let low = freshHeapServes(atMost) ? atMost : 0;
  for (let high = atMost; low < high; ) {
    const middle = Math.ceil((low + high) / 2);
    if (middle < MIN_SIZE || freshHeapServes(middle)) low = middle;
    else high = middle - 1;
  }
  atFirst.capacity = low < MIN_SIZE ? 0 : low;
}

export function expectCapacityBack(): void {
  if (atFirst.capacity === 0 || serves(atFirst.capacity)) return;
  fail(
    'coalescing',
    `with everything freed, ${atFirst.capacity} bytes were refused, which a fresh heap serves`,
  );
}

export function expectLargestFreeServed(): void {
  const { largestFree = 0 } = run.instance.allocator.stats();
  if (largestFree < Math.max(1, MIN_SIZE) || serves(Math.min(Math.floor(largestFree), MAX_SIZE))) return;
  fail('stats', `largestFree is ${largestFree}, but that request was refused`);
}

export function noteFigure(): void {
  atFirst.figure = run.instance.allocator.stats()[FIGURE];
}

export function expectFigureBack(): void {
  const { allocator } = run.instance;
  // An allocator that merges late catches up under a large request.
  if (allocator.stats()[FIGURE] !== atFirst.figure && atFirst.capacity > 0) serves(atFirst.capacity);
  const figure = allocator.stats()[FIGURE];
  if (figure !== atFirst.figure)
    fail('stats', `with everything freed, ${FIGURE} is ${figure}, not ${atFirst.figure}`);
}

/** Fills the heap with blocks of one size, frees them, and gives how many there were. */
function countFitting(size: number): number {
  const allocator = beginCall('malloc', 'probe');
  const blocks: number[] = [];
  while (blocks.length < FILL_LIMIT) {
    const ptr = allocator.malloc(size);
    if (!ptr) break;
    blocks.push(ptr);
  }
  for (const ptr of LIFO ? blocks.reverse() : blocks) allocator.free(ptr, size, ALIGNMENT);
  return blocks.length;
}

/** One low count may be chance. Counts that stay low and never rise are a leak. */
export function expectRefills(size: number, rounds: number, repeatsBetween: number): void {
  const first = countFitting(size);
  let previous = first;
  for (let round = 0; round < rounds; round++) {
    repeatProgram(repeatsBetween);
    const count = countFitting(size);
    if (count >= first || count > previous) return;
    previous = count;
  }
  fail('leak', `${first} blocks of ${size} bytes filled the heap; now ${previous} fit`);
}

export function repeatProgram(times: number): void {
  for (let time = 0; time < times; time++) {
    program();
    freeEverything();
  }
}

export function measureFreshCount(size: number): void {
  start();
  repeatProgram(1);
  atFirst.count = countFitting(size);
}

export function expectRoomAfterRepeats(repeats: number, size: number): void {
  repeatProgram(repeats);
  const count = countFitting(size);
  if (count * 8 >= atFirst.count) return;
  fail('leak', `after ${repeats} repeats, ${count} blocks of ${size} bytes fit, down from ${atFirst.count}`);
}

export function noteFootprint(): void {
  atFirst.footprint = run.instance.bytes().length;
}

export function expectGrowthBelow(limit: number): void {
  const grown = run.instance.bytes().length - atFirst.footprint;
  if (grown >= limit) fail('leak', `the heap grew by ${grown} bytes`);
}
