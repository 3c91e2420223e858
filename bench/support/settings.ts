import { InputError } from '../../src/input-error.js';

function countFrom(variable: string, fallback: number): number {
  const count = Number(process.env[variable] || fallback);
  if (Number.isSafeInteger(count) && count > 0) return count;
  throw new InputError(`${variable} is "${process.env[variable]}". Set it to a whole number above 0.`);
}

export function seeds(): number[] {
  return Array.from({ length: countFrom('ALLOCFUZZ_BENCH_SEEDS', 10) }, (_, index) => index + 1);
}

export function soakSeconds(): number {
  return countFrom('ALLOCFUZZ_BENCH_SOAK_SECONDS', 600);
}

/** The faults whose name holds ALLOCFUZZ_BENCH_FAULT; all of them if it is not set. */
export function chosen<T extends { name: string }>(faults: readonly T[]): T[] {
  const part = process.env.ALLOCFUZZ_BENCH_FAULT ?? '';
  const matching = faults.filter(({ name }) => name.includes(part));
  if (matching.length > 0) return matching;
  throw new InputError(`No fault has "${part}" in its name. Change or unset ALLOCFUZZ_BENCH_FAULT.`);
}
