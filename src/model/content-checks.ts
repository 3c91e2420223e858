import type { Block } from './block.js';
import { firstDamage, firstNonZero, isPainted } from './canary.js';
import { describeByte } from './describe.js';
import type { HeapState } from './heap-state.js';
import { firstByteOtherThan, patternByte } from './pattern.js';
import type { Span } from './regions.js';
import { type Violation, violate } from './violation.js';

const SHOWN_BYTES = 16;

type Evidence = Required<Pick<Violation, 'range' | 'bytes'>>;

/** The bytes from `start` to the last wrong one nearby. */
function evidence(
  state: HeapState,
  start: number,
  limit: number,
  expectedAt: (at: number) => number,
): Evidence {
  const addresses = Array.from({ length: Math.min(SHOWN_BYTES, limit - start) }, (_, i) => start + i);
  addresses.length = addresses.findLastIndex((at) => state.byteAt(at) !== expectedAt(at)) + 1;
  return {
    range: { start, end: start + addresses.length },
    bytes: { expected: addresses.map(expectedAt), actual: addresses.map((at) => state.byteAt(at)) },
  };
}

function patternEvidence(
  state: HeapState,
  block: Block,
  ptr: number,
  offset: number,
  limit: number,
): Evidence {
  return evidence(state, ptr + offset, ptr + limit, (at) =>
    isPainted(state.memory, block, ptr, at - ptr) ? patternByte(block.serial, at - ptr) : state.byteAt(at),
  );
}

function change({ bytes }: Evidence): string {
  return `from ${describeByte(bytes.expected[0])} to ${describeByte(bytes.actual[0])}`;
}

export function checkCanary(state: HeapState, block: Block): void {
  const { ptr, usable } = block;
  if (!state.given && !state.holds(ptr, usable)) {
    violate('canary', `the memory of live block ${state.nameOf(block.id)} was given back to the system`, {
      range: { start: ptr, end: block.end },
    });
  }
  const offset = firstDamage(state.memory, block, ptr, usable);
  if (offset < 0) return;
  const found = patternEvidence(state, block, ptr, offset, usable);
  const place = `byte ${offset} of live block ${state.nameOf(block.id)} (${state.span(ptr, usable)})`;
  violate('canary', `${place}, at ${state.at(ptr + offset)}, changed ${change(found)}`, found);
}

export function checkCopied(state: HeapState, old: Block, moved: Block): void {
  const kept = Math.min(old.size, moved.size);
  const offset = firstDamage(state.memory, old, moved.ptr, kept);
  if (offset < 0) return;
  const found = patternEvidence(state, old, moved.ptr, offset, kept);
  const place = `byte ${offset}, at ${state.at(moved.ptr + offset)}`;
  violate(
    'realloc-content',
    `${state.call} must keep the first ${kept} bytes, but ${place}, went ${change(found)}`,
    found,
  );
}

export function checkMoved(state: HeapState, old: Block, ptr: number): void {
  const offset = firstDamage(state.memory, old, ptr, old.size);
  if (offset < 0) return;
  const found = patternEvidence(state, old, ptr, offset, old.size);
  violate('canary', `${state.giving} ${state.at(ptr)}, where its byte ${offset} went ${change(found)}`, {
    ...found,
    site: 'moved',
  });
}

export function checkZeroed(state: HeapState, block: Block): void {
  const offset = firstNonZero(state.memory, block);
  if (offset < 0) return;
  const found = evidence(state, block.ptr + offset, block.ptr + block.size, () => 0);
  const byte = describeByte(found.bytes.actual[0]);
  violate(
    'calloc-dirty',
    `${state.call} returned ${state.at(block.ptr)}, where byte ${offset} is ${byte}, not 0`,
    found,
  );
}

/** Every canary, and the guards. */
export function checkContents(state: HeapState): void {
  for (const block of state.live.oldestFirst()) checkCanary(state, block);
  checkGuards(state);
}

export function checkGuards(state: HeapState): void {
  if (state.given) for (const guard of state.regions.guards) checkGuard(state, guard);
}

export function checkGuard(state: HeapState, { start: from, end: to }: Span): void {
  const { view, origin } = state.memory.segmentAt(state.heap.base);
  const index = firstByteOtherThan(state.dirt, view, from - origin, to - origin);
  if (index < 0) return;
  const found = evidence(state, index + origin, to, () => state.dirt);
  const { all } = state.regions;
  const side =
    to <= all[0].start ? 'before' : from >= all[all.length - 1].end ? 'after' : 'between the regions of';
  violate(
    'canary',
    `the guard byte at ${index + origin}, ${side} the heap (${state.regions}), changed ${change(found)}`,
    {
      ...found,
      site: 'guard',
      isGuard: true,
    },
  );
}
