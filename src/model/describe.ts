import type { Op } from './operation.js';
import type { Region } from './subject.js';

/** An operation as a person would write the call. */
export function describeCall(op: Op, nameOf: (id: number) => string): string {
  const name = nameOf(op.id);
  switch (op.kind) {
    case 'malloc':
    case 'grow':
      return `${op.kind}(${op.size})`;
    case 'calloc':
    case 'alignedAlloc':
      return `${op.kind}(${op.arg}, ${op.size})`;
    case 'realloc':
      return `realloc(${name}, ${op.size})`;
    case 'free':
    case 'release':
      return `${op.kind}(${name})`;
    case 'reset':
    case 'mark':
      return `${op.kind}()`;
    case 'doubleFree':
      return `free(${name}) again`;
    case 'interiorFree':
      return `free(${name} + ${op.size})`;
    case 'foreignFree':
      return 'free(a pointer outside the heap)';
    case 'overrun':
      return `write one byte past ${name}`;
    case 'underrun':
      return `write one byte before ${name}`;
    case 'writeAfterFree':
      return `write to ${name}[${op.size}] after its free`;
  }
}

/** In a region, an address is an offset from its start: `pool+48`. */
export function describeAddress(address: number, region?: Pick<Region, 'name' | 'start'>): string {
  if (!region) return String(address);
  return `${region.name}${address < region.start ? '' : '+'}${address - region.start}`;
}

export function describeRange(start: number, length: number | bigint, region?: Region): string {
  return `${describeAddress(start, region)}..${BigInt(start - (region?.start ?? 0)) + BigInt(length)}`;
}

export function describeByte(byte: number): string {
  return `0x${byte.toString(16).padStart(2, '0')}`;
}

export function grouped(count: number): string {
  return count.toLocaleString('en-US');
}

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}
