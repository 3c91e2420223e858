import type { Heap } from '../../contract.js';
import { alignDown, alignUp, isSizeUpTo } from './arithmetic.js';

export const WORD = 4;
export const ALIGNMENT = 8;

/** Sizes and links are stored in one word each, so the rest of a larger heap stays unused. */
const MAX_SIZE = 2 ** 32 - 16;

/**
 * The aligned part of a heap, as words.
 *
 *     base   origin                                      origin + size   limit
 *     | odd  | control words | blocks ...                | odd           |
 *
 * An *offset* counts from `origin`; a *pointer* counts from the start of the buffer. Metadata holds offsets.
 */
export class Region {
  readonly origin: number;
  size = 0;
  /** The bytes that {@link reserve} has handed out. */
  reserved = 0;
  private readonly buffer: ArrayBuffer;
  private limit: number;
  private words: Uint32Array;
  private bytes: Uint8Array;

  constructor({ buffer, base, size }: Heap) {
    if (!isSizeUpTo(base, buffer.byteLength)) {
      throw new RangeError(`A heap's base must be an offset into its buffer, not ${base}.`);
    }
    this.buffer = buffer;
    this.origin = alignUp(base, ALIGNMENT);
    this.limit = base;
    [this.words, this.bytes] = this.extend(size);
  }

  grow(bytes: number): void {
    [this.words, this.bytes] = this.extend(bytes);
  }

  /** The next `count` control words, zeroed. Fewer come back if the region is too small for them. */
  reserve(count: number): Uint32Array {
    const start = this.reserved / WORD;
    this.reserved += count * WORD;
    return this.words.subarray(start, start + count).fill(0);
  }

  word(offset: number): number {
    return this.words[offset >>> 2];
  }

  setWord(offset: number, value: number): void {
    this.words[offset >>> 2] = value;
  }

  byte(offset: number): number {
    return this.bytes[offset];
  }

  setByte(offset: number, value: number): void {
    this.bytes[offset] = value;
  }

  zero(offset: number, length: number): void {
    this.bytes.fill(0, offset, offset + length);
  }

  /** The ranges may overlap. */
  copy(to: number, from: number, length: number): void {
    this.bytes.copyWithin(to, from, from + length);
  }

  /** The lowest offset from `offset` on whose pointer is a multiple of `align`. */
  alignOffset(offset: number, align: number): number {
    return alignUp(this.origin + offset, align) - this.origin;
  }

  private extend(bytes: number): [Uint32Array, Uint8Array] {
    const room = this.buffer.byteLength - this.limit;
    if (!isSizeUpTo(bytes, room)) {
      throw new RangeError(
        `A heap cannot take ${bytes} bytes at ${this.limit}: its buffer has ${room} left.`,
      );
    }
    this.limit += bytes;
    this.size = Math.min(alignDown(Math.max(this.limit - this.origin, 0), ALIGNMENT), MAX_SIZE);
    const start = this.size > 0 ? this.origin : 0;
    return [
      new Uint32Array(this.buffer, start, this.size / WORD),
      new Uint8Array(this.buffer, start, this.size),
    ];
  }
}
