import type { Stats, WalkedBlock } from '../../contract.js';
import { hex } from './arithmetic.js';
import type { Region } from './region.js';

/** What every reference offers. Each knows its blocks' sizes, so `free` and `realloc` need not be told. */
export interface BasicAllocator {
  malloc(size: number): number | null;
  calloc(count: number, size: number): number | null;
  realloc(ptr: number, newSize: number): number | null;
  free(ptr: number): void;
  usableSize(ptr: number): number;
  stats(): Required<Stats>;
  walk(): Iterable<WalkedBlock>;
  check(): void;
  reset(): void;
}

export interface GeneralAllocator extends BasicAllocator {
  /** Refuses an `align` that is no power of two. */
  alignedAlloc(align: number, size: number): number | null;
}

export interface Growable {
  grow(bytes: number): void;
}

export const BASIC_METHODS = [
  'malloc',
  'calloc',
  'realloc',
  'free',
  'usableSize',
  'stats',
  'walk',
  'check',
  'reset',
] as const;

export const GENERAL_METHODS = [...BASIC_METHODS, 'alignedAlloc'] as const;

/** A plain object of bound methods. Unlike an instance, it can be spread and destructured. */
export function expose<Name extends string, T extends Record<Name, (...args: never[]) => unknown>>(
  instance: T,
  names: readonly Name[],
): Pick<T, Name> {
  const methods = {} as Pick<T, Name>;
  for (const name of names) methods[name] = instance[name].bind(instance) as T[Name];
  return methods;
}

/** Reports a broken invariant. */
export function corrupt(ptr: number, problem: string): never {
  throw new Error(`Corrupt heap at ${hex(ptr)}: ${problem}.`);
}

export function notLive(ptr: number): never {
  throw new Error(`${hex(ptr)} is not a live block of this heap.`);
}

/** The parts that do not depend on how blocks are laid out. */
export abstract class RegionAllocator {
  protected liveBlocks = 0;
  /** What the live blocks take, with their headers and rounding. */
  protected usedBytes = 0;

  constructor(protected readonly region: Region) {}

  abstract malloc(size: number): number | null;
  abstract free(ptr: number): void;
  abstract usableSize(ptr: number): number;

  calloc(count: number, size: number): number | null {
    // A product past 2^53 loses digits but never wraps, so malloc still refuses it.
    const ptr = count >= 0 ? this.malloc(count * size) : null;
    if (ptr !== null) this.region.zero(ptr - this.region.origin, count * size);
    return ptr;
  }

  /** The `realloc` of last resort. */
  protected move(ptr: number, newSize: number): number | null {
    const moved = this.malloc(newSize);
    if (moved === null) return null;
    const { origin } = this.region;
    this.region.copy(moved - origin, ptr - origin, Math.min(this.usableSize(ptr), newSize));
    this.free(ptr);
    return moved;
  }

  protected checkCounters(liveBlocks: number, usedBytes: number): void {
    if (liveBlocks === this.liveBlocks && usedBytes === this.usedBytes) return;
    corrupt(
      this.region.origin,
      `it holds ${liveBlocks} blocks in ${usedBytes} bytes, not ${this.liveBlocks} in ${this.usedBytes}`,
    );
  }
}
