import { InputError } from '../input-error.js';
import type { Block } from './block.js';
import { describeValue } from './describe-value.js';
import type { HeapState } from './heap-state.js';
import type { Size } from './operation.js';
import type { Span } from './regions.js';
import { violate } from './violation.js';

/** A small block is painted to its usable end, which must stay cheap whatever the allocator says of it. */
const MOST_SLACK_WATCHED = 2 ** 26;

export function rejectPromise(call: string, result: unknown): void {
  if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then !== 'function') return;
  (result as PromiseLike<unknown>).then(undefined, () => {});
  throw new InputError(
    `${call} returned a promise. A target must be synchronous: await what it needs at the top of its module.`,
  );
}

/** Checks a result that is not a refusal, and gives it as an address. */
export function checkPointer(state: HeapState, result: unknown, size: Size, align: number): number {
  if (typeof result !== 'number' || !Number.isSafeInteger(result) || result < 0) {
    rejectPromise(state.call, result);
    violate(
      'out-of-bounds',
      `${state.giving} ${describeValue(result)}, which is neither a pointer nor null`,
      {
        site: 'no pointer',
      },
    );
  }
  checkBounds(state, result, size, '');
  // `&` keeps the low 32 bits of any safe integer.
  const real = align > 2 ** 16 ? result + (state.memory.skewAt?.(result) ?? 0) : result;
  if ((real & (align - 1)) !== 0) {
    violate('misaligned', `${state.giving} ${state.at(result)}, which is not a multiple of ${align}`, {
      range: { start: result, end: result + Math.max(1, Number(size)) },
    });
  }
  return result;
}

function checkBounds(state: HeapState, ptr: number, size: Size, remark: string): void {
  if (typeof size === 'number' && state.holds(ptr, size)) return;
  const heap = state.given ? `the heap (${state.regions})` : 'the memory that the allocator obtained';
  violate('out-of-bounds', `${state.giving} ${state.span(ptr, size)}${remark}, which is not inside ${heap}`, {
    range: { start: ptr, end: ptr + Math.max(1, Number(size)) },
  });
}

export function checkUsableSize(state: HeapState, ptr: number, size: number): number {
  if (state.allocator.usableSize === undefined) return size;
  state.enter('usableSize');
  const usable = state.allocator.usableSize(ptr);
  state.leave();
  if (!Number.isInteger(usable) || usable < size) {
    rejectPromise('usableSize()', usable);
    violate(
      'usable-size',
      `${state.giving} ${state.at(ptr)}, whose usableSize is ${describeValue(usable)}, not ${size} or more`,
      {
        range: { start: ptr, end: ptr + Math.max(1, size) },
      },
    );
  }
  checkBounds(state, ptr, usable, ' (to its usableSize)');
  return Math.min(usable, size + MOST_SLACK_WATCHED);
}

/** Later calls may change what `usableSize` says of a block, but it must still be true. */
export function recheckUsableSize(state: HeapState, { id, ptr, size, end }: Block): void {
  const { allocator } = state;
  if (!allocator.usableSize) return;
  const usable = state.sideCall('usableSize', () => allocator.usableSize?.(ptr)) as number;
  const room = (state.live.startAbove(end) ?? Number.POSITIVE_INFINITY) - ptr;
  if (usable >= size && usable <= room && state.holds(ptr, usable)) return;
  const why = usable >= size ? 'which reaches into another block or out of the heap' : `not ${size} or more`;
  violate(
    'usable-size',
    `after ${state.call}, the usableSize of live block ${state.nameOf(id)} is ${describeValue(usable)}, ${why}`,
    {
      site: 'later',
      range: { start: ptr, end },
    },
  );
}

export function reportOverlap(state: HeapState, block: Block, other: Block): never {
  const mine =
    state.span(block.ptr, block.usable) + (block.usable > block.size ? ' (to its usableSize)' : '');
  const theirs = `${state.nameOf(other.id)} (${state.span(other.ptr, other.usable)})`;
  violate('overlap', `${state.giving} ${mine}, which overlaps live block ${theirs}`, {
    range: { start: Math.max(block.ptr, other.ptr), end: Math.min(block.end, other.end) },
  });
}

/** `freed` is the block that the call before this refused request freed. */
export function checkRefit(state: HeapState, size: Size, align: number, freed: Block): void {
  // A realloc may have left the block less aligned than was first asked.
  if (size === 0 || size !== freed.size || align !== freed.align || freed.ptr % align !== 0) return;
  const block = `${state.nameOf(freed.id)} (${state.span(freed.ptr, freed.size)})`;
  violate(
    'false-oom',
    `${state.call} was refused straight after ${block} was freed, though the target declares refits`,
    {
      site: 'refit',
      range: { start: freed.ptr, end: freed.end },
    },
  );
}

export function checkRefusal(state: HeapState, size: Size, align: number): void {
  const { guaranteedFit, maxBlocks = Number.POSITIVE_INFINITY } = state.declarations;
  if (guaranteedFit === undefined || size === 0 || typeof size !== 'number' || state.live.count >= maxBlocks)
    return;
  const promised = state.sideCall('guaranteedFit', () => guaranteedFit(size, align));
  if (typeof promised !== 'number') {
    throw new InputError(
      `guaranteedFit(${size}, ${align}) returned ${describeValue(promised)}. Return a byte count, or Infinity.`,
    );
  }
  const isInOneRegion = ({ start, end }: Span): boolean => !state.given || state.holds(start, end - start);
  // A formula that wraps for a huge request cannot promise a gap smaller than the request.
  const gap = promised < size ? undefined : state.live.gapOfAtLeast(promised, isInOneRegion);
  if (gap === undefined) return;
  const free = `${gap.end - gap.start} bytes are free at ${state.span(gap.start, gap.end - gap.start)}`;
  violate('false-oom', `${state.call} was refused, though ${free} and guaranteedFit asks for ${promised}`, {
    range: gap,
    promisedGap: promised,
  });
}
