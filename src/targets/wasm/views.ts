import type { Memory } from '../../model/subject.js';
import type { Span } from './binary.js';
import type { LinearMemory } from './memory.js';

/** Less than this between the data and the heap is padding, which an allocator is free to use. */
const MIN_STACK_BYTES = 1024;

/** What the checker sees of a given heap: the arena, from address 0. */
export function arenaView(arena: Uint8Array): Memory {
  const segment = { origin: 0, view: new DataView(arena.buffer, arena.byteOffset, arena.length) };
  return {
    segmentAt: () => segment,
    holds: (address, length) => address + length <= arena.length,
    footprint: () => arena.length,
    skewAt: () => arena.byteOffset,
  };
}

/** What the checker sees of a module that finds its own memory: all of it, at the module's addresses. */
export function ownView(memory: LinearMemory, exports: WebAssembly.Exports): Memory {
  const segment = { origin: 0, view: memory.view };
  const stack = stackOf(exports);
  return {
    segmentAt: () => segment,
    holds: (address, length) =>
      address + length <= memory.size && (address >= stack.end || address + length <= stack.start),
    footprint: () => memory.size,
    wasRefused: () => memory.refusedGrowth,
    willWrite: (address, length) => memory.markDirty(address, length),
  };
}

/** Known only if the linker's symbols are exported. Static data is not excluded: a heap may be an array. */
function stackOf(exports: WebAssembly.Exports): Span {
  const symbol = (name: string): number | undefined => {
    const exported = exports[name];
    return exported instanceof WebAssembly.Global ? Number(exported.value) >>> 0 : undefined;
  };
  const start = symbol('__stack_low') ?? symbol('__data_end') ?? Number.POSITIVE_INFINITY;
  const end = symbol('__stack_high') ?? symbol('__heap_base') ?? 0;
  return end - start >= MIN_STACK_BYTES ? { start, end } : { start: 0, end: 0 };
}
