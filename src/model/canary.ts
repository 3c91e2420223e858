import type { Block } from './block.js';
import type { Memory } from './subject.js';

/**
 * The pattern in a live block is an arithmetic sequence of 32-bit words that starts from the block's serial,
 * so a shifted or stale copy shows. One bit of each byte is set, so zeroing always shows.
 *
 * A block that is not `dense` carries it at both ends and in evenly spaced samples.
 */
const STEP = 0x9e3779b1 | 0;
const NEVER_ZERO = 0x10101010;
const EDGE_BYTES = 512;
const SAMPLES = 32;
const SAMPLE_BYTES = 16;

/** Blocks up to this size are always dense. */
export const ALWAYS_DENSE_BYTES = 2048;

/** Does its job on bytes `from` to `to` of a block at `at` in `view`; gives an offending offset or -1. */
type SpanJob = (view: DataView, at: number, serial: number, from: number, to: number) => number;

function wordAt(serial: number, offset: number): number {
  return (Math.imul(serial + 1, 0x85ebca6b) + Math.imul(offset / 4, STEP)) | 0;
}

export function patternByte(serial: number, offset: number): number {
  return ((wordAt(serial, offset) | NEVER_ZERO) >>> (8 * (offset % 4))) & 0xff;
}

const paintSpan: SpanJob = (view, at, serial, from, to) => {
  let word = wordAt(serial, from);
  let address = at + from;
  for (const last = at + to - 4; address <= last; address += 4) {
    view.setInt32(address, word | NEVER_ZERO, true);
    word = (word + STEP) | 0;
  }
  for (word |= NEVER_ZERO; address < at + to; address++, word >>= 8) view.setUint8(address, word);
  return -1;
};

const damageInSpan: SpanJob = (view, at, serial, from, to) => {
  let word = wordAt(serial, from);
  let address = at + from;
  for (const last = at + to - 4; address <= last; address += 4) {
    if (view.getInt32(address, true) !== (word | NEVER_ZERO)) break;
    word = (word + STEP) | 0;
  }
  for (word |= NEVER_ZERO; address < at + to; address++, word >>= 8) {
    if (view.getUint8(address) !== (word & 0xff)) return address - at;
  }
  return -1;
};

const nonZeroInSpan: SpanJob = (view, at, _serial, from, to) => {
  const address = firstByteOtherThan(0, view, at + from, at + to);
  return address < 0 ? -1 : address - at;
};

export function firstByteOtherThan(byte: number, view: DataView, from: number, to: number): number {
  const word = Math.imul(byte, 0x01010101);
  let address = from;
  while (address + 4 <= to && view.getInt32(address, true) === word) address += 4;
  for (; address < to; address++) if (view.getUint8(address) !== byte) return address;
  return -1;
}

function onSamples(job: SpanJob, view: DataView, at: number, block: Block, limit: number): number {
  const tail = block.size - EDGE_BYTES - (block.size % 4);
  const stride = Math.floor(tail / SAMPLES / 4) * 4;
  const run = (from: number, to: number): number => job(view, at, block.serial, from, Math.min(to, limit));
  let found = run(0, EDGE_BYTES);
  for (let i = 1; i < SAMPLES && found < 0; i++) found = run(i * stride, i * stride + SAMPLE_BYTES);
  if (found < 0) found = run(tail, block.size);
  return found < 0 ? run(block.usable - EDGE_BYTES - (block.usable % 4), block.usable) : found;
}

export function paint(memory: Memory, block: Block): void {
  const { view, origin } = memory.segmentAt(block.ptr);
  if (block.dense) {
    memory.willWrite?.(block.ptr, block.usable);
    paintSpan(view, block.ptr - origin, block.serial, 0, block.usable);
    return;
  }
  const announceAndPaint: SpanJob = (_view, at, serial, from, to) => {
    memory.willWrite?.(block.ptr + from, to - from);
    return paintSpan(view, at, serial, from, to);
  };
  onSamples(announceAndPaint, view, block.ptr - origin, block, block.usable);
}

/** The first offset below `limit` at which the bytes at `ptr` differ from the block's pattern, or -1. */
export function firstDamage(memory: Memory, block: Block, ptr: number, limit: number): number {
  const { view, origin } = memory.segmentAt(ptr);
  if (block.dense) return damageInSpan(view, ptr - origin, block.serial, 0, limit);
  return onSamples(damageInSpan, view, ptr - origin, block, limit);
}

/** The first offset of a requested byte that is not zero, or -1. */
export function firstNonZero(memory: Memory, block: Block): number {
  const { view, origin } = memory.segmentAt(block.ptr);
  if (block.dense) return nonZeroInSpan(view, block.ptr - origin, 0, 0, block.size);
  return onSamples(nonZeroInSpan, view, block.ptr - origin, block, block.size);
}

/** Whether the canary covers this offset of the block. */
export function isPainted(block: Block, offset: number): boolean {
  if (block.dense) return true;
  const covers: SpanJob = (_view, _at, _serial, from, to) => (from <= offset && offset < to ? offset : -1);
  return onSamples(covers, new DataView(new ArrayBuffer(0)), 0, block, block.usable) >= 0;
}
