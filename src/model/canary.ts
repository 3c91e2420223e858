import type { Block } from './block.js';
import { damageInSpan, nonZeroInSpan, paintSpan, type SpanJob } from './pattern.js';
import type { Memory } from './subject.js';

/** A block that is not `dense` carries its pattern at both ends and in evenly spaced samples. */
const EDGE_BYTES = 512;
const SAMPLES = 16;
const SAMPLE_BYTES = 16;

/** Blocks up to this size are always dense. */
const ALWAYS_DENSE_BYTES = 16384;

/** Decides how much of each block carries a canary, since painting large blocks whole would take most of a case's time. */
export class CanaryPolicy {
  isOn = true;
  /** Once this many bytes of large blocks have been painted, the rest are only sampled. */
  private denseBudget: number;

  constructor(heapSize: number) {
    this.denseBudget = 2 ** 21 + Math.min(heapSize, 2 ** 24);
  }

  /** Whether a new block is painted whole. */
  takeDense(size: number, usable: number): boolean {
    const dense = size <= ALWAYS_DENSE_BYTES || usable <= this.denseBudget;
    if (dense && usable > ALWAYS_DENSE_BYTES) this.denseBudget -= usable;
    return dense;
  }

  sampleLargeBlocks(): void {
    this.denseBudget = 0;
  }

  /** Only while no block is live. */
  switchOff(): void {
    this.isOn = false;
  }
}

/** Does the job on each sample of a block that lies at `ptr`. One segment may not hold them all. */
function onSamples(job: SpanJob, memory: Memory, ptr: number, block: Block, limit: number): number {
  const tail = block.size - EDGE_BYTES - (block.size % 4);
  const stride = Math.floor(tail / SAMPLES / 4) * 4;
  const run = (from: number, to: number): number => {
    if (from >= limit) return -1;
    const { view, origin } = memory.segmentAt(ptr + from);
    return job(view, ptr - origin, block.serial, from, Math.min(to, limit));
  };
  let found = run(0, EDGE_BYTES);
  for (let i = 1; i < SAMPLES && found < 0; i++) found = run(i * stride, i * stride + SAMPLE_BYTES);
  if (found < 0) found = run(tail, block.size);
  return found < 0 ? run(block.usable - EDGE_BYTES - (block.usable % 4), block.usable) : found;
}

export function paint(memory: Memory, block: Block): void {
  if (block.dense) {
    const { view, origin } = memory.segmentAt(block.ptr);
    memory.willWrite?.(block.ptr, block.usable);
    paintSpan(view, block.ptr - origin, block.serial, 0, block.usable);
    return;
  }
  const announceAndPaint: SpanJob = (view, at, serial, from, to) => {
    memory.willWrite?.(block.ptr + from, to - from);
    return paintSpan(view, at, serial, from, to);
  };
  onSamples(announceAndPaint, memory, block.ptr, block, block.usable);
}

/** The first offset below `limit` at which the bytes at `ptr` differ from the block's pattern, or -1. */
export function firstDamage(memory: Memory, block: Block, ptr: number, limit: number): number {
  if (!block.dense) return onSamples(damageInSpan, memory, ptr, block, limit);
  const { view, origin } = memory.segmentAt(ptr);
  return damageInSpan(view, ptr - origin, block.serial, 0, limit);
}

/** The first offset of a requested byte that is not zero, or -1. */
export function firstNonZero(memory: Memory, block: Block): number {
  if (!block.dense) return onSamples(nonZeroInSpan, memory, block.ptr, block, block.size);
  const { view, origin } = memory.segmentAt(block.ptr);
  return nonZeroInSpan(view, block.ptr - origin, 0, 0, block.size);
}

/** Whether the canary covers this offset of the block. */
export function isPainted(memory: Memory, block: Block, ptr: number, offset: number): boolean {
  const covers: SpanJob = (_view, _at, _serial, from, to) => (from <= offset && offset < to ? offset : -1);
  return block.dense || onSamples(covers, memory, ptr, block, block.usable) >= 0;
}
