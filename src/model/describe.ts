import { bindsId, type Op } from './operation.js';
import { OPERATIONS } from './operations.js';
import type { Region } from './subject.js';

/** An operation as a person would write the call. */
export function describeCall(op: Op, nameOf: (id: number) => string): string {
  const { id, fields, spell } = OPERATIONS[op.kind];
  const name = nameOf(op.id);
  const parts = [
    (id === 'block' || id === 'mark') && name,
    fields.arg && `${op.arg}`,
    fields.size && `${op.size}`,
  ];
  return spell?.(op, name) ?? `${op.kind}(${parts.filter((part) => typeof part === 'string').join(', ')})`;
}

/** The same, with the name that its result gets. */
export function describeStatement(op: Op, nameOf: (id: number) => string): string {
  const call = describeCall(op, nameOf);
  return bindsId(op) || op.kind === 'realloc' ? `${nameOf(op.id)} = ${call}` : call;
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
