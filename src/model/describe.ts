import type { Op } from './operation.js';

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

export function describeRange(start: number, length: number | bigint): string {
  return `${start}..${BigInt(start) + BigInt(length)}`;
}

export function describeByte(byte: number): string {
  return `0x${byte.toString(16).padStart(2, '0')}`;
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}
