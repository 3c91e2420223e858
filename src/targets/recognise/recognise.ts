import { isHeader } from '../sources.js';
import { recogniseClass } from './cpp-class/recognise-class.js';
import type { Recognised, Request, Toolchain } from './recognised.js';

/** Works out what to build for C and C++. It runs at each load, and gives the same answer for the same files. */
export async function recognise(request: Request, toolchain: Toolchain): Promise<Recognised> {
  const headers = request.sources.filter(isHeader);
  const sources = request.sources.filter((source) => !isHeader(source));
  const asNamed = { sources, flags: request.flags, prefix: request.prefix, implied: {}, notes: [] };
  if (headers.length === 0 && request.type === undefined) return asNamed;
  return (await recogniseClass({ ...request, sources, headers }, toolchain)) ?? asNamed;
}
