import { readTrace } from '../../src/corpus/traces/index.js';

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
