import type { Call, TypedParameter } from './probe.js';

/** No heap is as large, so a parameter with more bits than this holds the size of any. */
export const HEAP_BITS = 31;

export const isPointer = ({ kind }: TypedParameter): boolean =>
  kind === 'voidPointer' || kind === 'bytePointer' || kind === 'typedPointer';

/** The largest value that all of these hold, unless they hold any size. */
export function limitOf(parameters: readonly (TypedParameter | undefined)[]): number | undefined {
  const bits = Math.min(...parameters.map((parameter) => parameter?.bits ?? 64));
  if (bits === 64) return undefined;
  // 2^63 - 1 is no exact double, so a signed 64-bit parameter gets the nearest one below.
  return bits === 63 ? 2 ** 63 - 1024 : 2 ** bits - 1;
}

/** A value in the form that a parameter takes. */
export function passed(value: string, { kind }: TypedParameter): string {
  if (kind === 'pointerAddress') return `&${value}`;
  if (kind === 'alignValue') return `std::align_val_t(${value})`;
  if (kind === 'bytePointer' || kind === 'typedPointer' || kind === 'text')
    return `allocfuzz::Pointer{${value}}`;
  return value;
}

/**
 * Arguments up to the last that is required or `wanted`. Undefined if one of those has no value.
 * Trailing parameters keep their defaults.
 */
export function argumentsFor(
  { parameters }: Call,
  values: readonly (string | undefined)[],
  wanted: (position: number) => boolean,
): string[] | undefined {
  const unknownAt = values.includes(undefined) ? values.indexOf(undefined) : values.length;
  if (parameters.slice(unknownAt).some(({ initial }) => initial === undefined)) return undefined;
  const last = parameters
    .slice(0, unknownAt)
    .findLastIndex(({ initial }, i) => initial === undefined || wanted(i));
  return values.slice(0, last + 1).filter((value) => value !== undefined);
}

/** For messages: `Heap(size, Parent& parent)`. */
export function declarationOf(name: string, parameters: readonly { name: string; type: string }[]): string {
  return `${name}(${parameters.map((each) => `${each.type} ${each.name}`.trim()).join(', ')})`;
}
