import { opsOf } from '../../src/corpus/fit-input.js';
import { TraceReader } from '../../src/corpus/traces/index.js';

/** Reads a trace from one text, or from its pieces, and unpacks its operations. */
export function readTrace(text, file, command = undefined) {
  const reader = new TraceReader(file, command);
  const pieces = [text].flat();
  for (const [i, piece] of pieces.entries()) reader.read(piece, i === pieces.length - 1);
  const trace = reader.finish();
  return trace && { ...trace, ops: opsOf(trace) };
}

/** The operations of a trace as short phrases: kind, id, then the sizes that the kind has. */
export function calls(text) {
  return readTrace(text, 'trace').ops.map(({ kind, id, size, arg }) => {
    if (kind === 'free') return `free ${id}`;
    return kind === 'calloc' || kind === 'alignedAlloc'
      ? `${kind} ${id} ${arg} ${size}`
      : `${kind} ${id} ${size}`;
  });
}

export const lines = (...rows) => `${rows.join('\n')}\n`;
