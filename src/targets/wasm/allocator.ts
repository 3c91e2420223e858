import type { Size } from '../../model/operation.js';
import { TargetFault, type WideAllocator } from '../../model/subject.js';
import { failedCheck } from '../own-check.js';
import { plainMethods } from '../plain-methods.js';
import type { EntryPoints } from './entry-points.js';
import type { RefusalJudge } from './refusals.js';

/** Surplus arguments are ignored, so one call serves the plain and the sized form of a function. */
export type Exported = (a?: number, b?: number, c?: number, d?: number) => number | undefined;

export interface Binding {
  readonly exports: WebAssembly.Exports;
  readonly entryPoints: EntryPoints;
  readonly alignment: number;
  /** The module's address of the checker's address 0. */
  readonly origin: number;
  /** Told of each request. */
  readonly judge?: RefusalJudge;
  explain(thrown: unknown): TargetFault;
}

/** Presents an instance's exports as an allocator. */
export function bindAllocator({
  exports,
  entryPoints,
  alignment,
  origin,
  judge,
  explain,
}: Binding): WideAllocator {
  const lookUp = (name: string | undefined): Exported | undefined =>
    name ? (exports[name] as Exported) : undefined;
  const malloc = exports[entryPoints.malloc] as Exported;
  const free = lookUp(entryPoints.free);
  const realloc = lookUp(entryPoints.reallocSized ?? entryPoints.realloc);
  const [calloc, alignedAlloc, usableSize, check] = (
    ['calloc', 'alignedAlloc', 'usableSize', 'check'] as const
  ).map((role) => lookUp(entryPoints[role]));

  function call(target: Exported, a = 0, b = 0, c = 0, d = 0): number {
    try {
      return target(a, b, c, d) ?? 0;
    } catch (thrown) {
      throw explain(thrown);
    }
  }

  function request(bytes: number, target: Exported, a: Size, b: Size, c = 0, d = 0): number | null {
    judge?.noteRequest(bytes);
    const pointer = call(target, Number(a), Number(b), c, d) >>> 0;
    if (pointer === 0) return null;
    if (pointer > origin) return pointer - origin;
    throw new TargetFault(
      'out-of-bounds',
      `The pointer 0x${pointer.toString(16)} lies below the heap, which is past 0x${origin.toString(16)} in the module's memory.`,
    );
  }

  return {
    malloc: (size) => request(Number(size), malloc, size, alignment),
    free: free && ((ptr, size, align) => void call(free, ptr + origin, size, align)),
    realloc:
      realloc &&
      ((ptr, size, oldSize, align) => request(Number(size), realloc, ptr + origin, size, oldSize, align)),
    calloc: calloc && ((count, size) => request(Number(count) * Number(size), calloc, count, size)),
    alignedAlloc: alignedAlloc && ((align, size) => request(Number(size) + align, alignedAlloc, align, size)),
    usableSize: usableSize && ((ptr) => call(usableSize, ptr + origin) >>> 0),
    ...plainMethods({
      has: (kind) => entryPoints[kind] !== undefined,
      pointer: (address) => address + origin,
      call: (kind, args) => call(lookUp(entryPoints[kind]) as Exported, ...args.map(Number)),
    }),
    check:
      check &&
      (() => {
        const status = call(check);
        if (status !== 0) throw failedCheck(`${entryPoints.check} returned ${status}`);
      }),
  };
}
