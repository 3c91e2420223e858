import { inspect } from 'node:util';

/** Any value that a target or a file gave, on one short line. */
export function describeValue(value: unknown): string {
  return inspect(value, { depth: 0, maxStringLength: 40, maxArrayLength: 8, breakLength: 200 });
}
