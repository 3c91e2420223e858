import { isPowerOfTwo } from './arithmetic.js';

export function requireWhole(option: string, value: number, min: number, max = 2 ** 31): void {
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new RangeError(`${option} must be a whole number from ${min} to ${max}, not ${value}.`);
  }
}

export function requirePowerOfTwo(option: string, value: number): void {
  if (!isPowerOfTwo(value)) throw new RangeError(`${option} must be a power of two, not ${value}.`);
}
