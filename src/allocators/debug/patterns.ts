import { alignDown, hex } from '../parts/arithmetic.js';
import { describeBlock } from './reports.js';
import type { DebugBlock } from './types.js';

const GUARD = 0xfd;
export const FRESH = 0xcd;
const FREED = 0xdd;

/**
 *     ptr - front           ptr                        ptr + size
 *     | GUARD ...           | FRESH, data, FREED       | GUARD ...     |
 *      <----------------- one block of the inner allocator ----------->
 *
 * These records are kept outside the heap, where a stray write cannot reach them.
 */
export interface GuardedBlock extends DebugBlock {
  /** The front guard, widened to keep `ptr` aligned. */
  readonly front: number;
  readonly align: number;
}

/** Writes and checks the byte patterns in and around blocks. */
export class Patterns {
  private readonly bytes: Uint8Array;
  private readonly view: DataView;

  constructor(
    buffer: ArrayBuffer,
    private readonly guardBytes: number,
  ) {
    // Neither has a fixed length, so both follow a resizable buffer as it grows.
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
  }

  /** Guards a block, and fills its bytes from `kept` on. */
  dress({ ptr, size, front }: GuardedBlock, fill: number, kept = 0): void {
    this.bytes.fill(GUARD, ptr - front, ptr);
    this.bytes.fill(fill, ptr + kept, ptr + size);
    this.bytes.fill(GUARD, ptr + size, ptr + size + this.guardBytes);
  }

  poison({ ptr, size }: GuardedBlock): void {
    this.bytes.fill(FREED, ptr, ptr + size);
  }

  copy(to: number, from: number, length: number): void {
    this.bytes.copyWithin(to, from, from + length);
  }

  /** Describes the first damage to a block's guards or, once it is freed, to its contents. */
  damage(block: GuardedBlock, freed: boolean): string | undefined {
    const { ptr, size, front } = block;
    const end = ptr + size;
    const before = this.firstOther(GUARD, ptr - front, ptr);
    if (before < ptr) return this.report('underrun', block, before);
    const after = this.firstOther(GUARD, end, end + this.guardBytes);
    if (after < end + this.guardBytes) return this.report('overrun', block, after);
    const inside = freed ? this.firstOther(FREED, ptr, end) : end;
    return inside < end ? this.report('write after free', block, inside) : undefined;
  }

  private report(misuse: string, block: GuardedBlock, address: number): string {
    return `${misuse} of ${describeBlock(block)}: ${hex(this.bytes[address])} was written at offset ${address - block.ptr}`;
  }

  /** The first address in the range that does not hold `value`, or `end`. */
  private firstOther(value: number, start: number, end: number): number {
    const word = (value * 0x01010101) | 0;
    const wordsEnd = start + alignDown(end - start, 4);
    let at = start;
    while (at < wordsEnd && this.view.getInt32(at, true) === word) at += 4;
    while (at < end && this.bytes[at] === value) at++;
    return at;
  }
}
