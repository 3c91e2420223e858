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

/** Malloc lab lines that allocate and free one block so many times. */
export const pairs = (count) => 'a 0 8\nf 0\n'.repeat(count);

/** A target that is right only while one block is live, and misaligns that block at its `faultyRequest`th request. */
export const singleBlock = (faultyRequest = 0) => ({
  name: 'single-block',
  create({ base }) {
    let requests = 0;
    return { malloc: (size) => (size > 64 ? null : base + Number(++requests === faultyRequest)), free() {} };
  },
});
