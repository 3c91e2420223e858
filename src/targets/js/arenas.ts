import { reserve } from '../../address-space.js';
import type { Memory } from '../../model/subject.js';

/** Fresh memory is slow to touch, so the arenas used last are kept, up to this many bytes. */
const KEPT_ARENA_BYTES = 56 * 2 ** 20;

export interface ArenaMemory extends Memory {
  readonly bytes: Uint8Array<ArrayBuffer>;
}

function makeArena(length: number): ArenaMemory {
  const bytes = reserve(`${length} bytes for a heap`, () => new Uint8Array(length));
  const segment = { origin: 0, view: new DataView(bytes.buffer) };
  return {
    bytes,
    segmentAt: () => segment,
    holds: (address, size) => address + size <= length,
    footprint: () => length,
  };
}

/** An arena of this length, with whatever an earlier case left in it. `kept` is in order of last use. */
export function takeArena(kept: Map<number, ArenaMemory>, length: number): ArenaMemory {
  let arena = kept.get(length);
  kept.delete(length);
  // A target may have detached the buffer, which leaves it empty.
  if (arena?.bytes.length !== length) {
    arena = makeArena(length);
    let total = [...kept.keys()].reduce((sum, each) => sum + each, length);
    for (const oldest of kept.keys()) {
      if (total > KEPT_ARENA_BYTES && kept.delete(oldest)) total -= oldest;
    }
  }
  kept.set(length, arena);
  return arena;
}
