import type { Trace } from '../trace-types.js';
import { Lines } from './lines.js';
import { looksLikeMtrace, readMtrace } from './mtrace.js';
import { looksLikeRep, readRep } from './rep.js';
import { looksLikeValgrind, readValgrind } from './valgrind.js';

/** Reads a trace of any known format, or gives undefined. A malformed line throws an InputError. */
export function readTrace(text: string, file: string): Trace | undefined {
  const lines = new Lines(text, file);
  // First, because the program's own output at the top of a valgrind log can look like anything.
  if (looksLikeValgrind(lines)) return readValgrind(lines);
  if (looksLikeMtrace(lines)) return readMtrace(lines);
  if (looksLikeRep(lines)) return readRep(lines);
  return undefined;
}
