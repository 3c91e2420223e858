import type { Memory, Region, Segment } from '../../model/subject.js';
import { remembered } from '../../remembered.js';
import type { Runtime } from './runtime.js';

/**
 * A buffer cannot span the window (see runtime/window.c), so a segment starts at every multiple of this and is twice
 * as long. Any span up to this size lies within the segment of its first byte.
 */
const SEGMENT_STEP = 2 ** 30;

/** Making a view is slow, and the window never moves, so views are kept for good. */
function makeSegment(runtime: Runtime, origin: number, length: number): Segment {
  return { origin, view: new DataView(runtime.view(runtime.realAddress(origin), length)) };
}

function regionAt(runtime: Runtime, address: number): Region | undefined {
  const [name, start, size] = runtime.regionAt(address).split(' ');
  if (!name) return undefined;
  return size === '0' ? { name, start: Number(start) } : { name, start: Number(start), size: Number(size) };
}

/** The memory of a target that obtains its own. */
export function obtainedMemory(runtime: Runtime): Memory {
  const segments: Segment[] = [];
  return {
    segmentAt(address) {
      const index = Math.floor(address / SEGMENT_STEP);
      segments[index] ??= makeSegment(runtime, index * SEGMENT_STEP, 2 * SEGMENT_STEP - 1);
      return segments[index];
    },
    holds: runtime.holds,
    reservesAddresses: true,
    footprint: runtime.footprint,
    regionAt: (address) => regionAt(runtime, address),
    wasRefused: runtime.wasRefused,
    skewAt: (address) => Number(runtime.pointer(address)) - address,
  };
}

/** Gives the memory of an arena of a given length. Nothing past that length may be touched. */
export function arenaMemories(runtime: Runtime): (length: number) => Memory {
  return remembered((length) => {
    const segment = makeSegment(runtime, 0, length);
    return {
      segmentAt: () => segment,
      holds: (address, size) => address + size <= length,
      footprint: () => length,
      regionAt: (address) => regionAt(runtime, address),
      wasRefused: runtime.wasRefused,
      skewAt: (address) => Number(runtime.pointer(address)) - address,
    };
  });
}
