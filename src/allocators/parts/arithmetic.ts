/** Exact up to 2^53, where masking would wrap at 2^31. */
export function alignUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

export function alignDown(value: number, unit: number): number {
  return Math.floor(value / unit) * unit;
}

/** For values from 1 to 2^32 - 1. */
export function floorLog2(value: number): number {
  return 31 - Math.clz32(value);
}

/** The index of the lowest bit set in a word that is not 0. */
export function lowestBit(word: number): number {
  return floorLog2(word & -word);
}

export function isPowerOfTwo(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 1 && 2 ** Math.round(Math.log2(value)) === value;
}

/** Requests are tested with this before any rounding, so that no size can wrap. */
export function isSizeUpTo(size: number, max: number): boolean {
  return size >= 0 && size <= max && Number.isInteger(size);
}

export function hex(address: number): string {
  return Number.isInteger(address) && address >= 0 ? `0x${address.toString(16)}` : String(address);
}
