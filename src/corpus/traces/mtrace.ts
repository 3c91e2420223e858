import type { Size } from '../../model/operation.js';
import type { Trace } from '../trace-types.js';
import type { Lines } from './lines.js';
import { type Handle, handleOfAddress, type LiveBlocks, mallocOf, Recording } from './recording.js';

const MARKER = /^=\s+(?:Start|End)$/;
/** The caller comes first and may hold anything, since it starts with a path. */
const CALL = /^(?:[@[].*\s)?([-+<>!])\s+(0x[\da-f]+|\(nil\))(?:\s+(0x[\da-f]+|0))?$/i;
const EXPECTED = 'expected "+ ADDRESS SIZE", "- ADDRESS", "< ADDRESS", "> ADDRESS SIZE" or "! ADDRESS SIZE"';

export function looksLikeMtrace(lines: Lines): boolean {
  return lines
    .head()
    .slice(0, 4)
    .some((line) => MARKER.test(line) || CALL.test(line));
}

/** Reads the output of glibc's `mtrace`, which logs calloc and memalign as it does malloc. */
export function readMtrace(lines: Lines): Trace {
  const recording = new Recording();
  const live: LiveBlocks = new Map();
  while (lines.advance()) {
    if (MARKER.test(lines.line)) continue;
    const { sign, address, size } = readCall(lines);
    if (sign === '+') recording.allocate(live, mallocOf(size), address);
    else if (sign === '-') recording.free(live, address);
    else if (sign === '!') recording.reallocate(live, address, size, null);
    else if (sign === '>') lines.fail('the ">" half of a realloc has no "<" line before it');
    else {
      const firstHalf = { line: lines.line, lineNumber: lines.lineNumber };
      const moved = lines.advance() && !MARKER.test(lines.line) ? readCall(lines) : undefined;
      if (moved?.sign !== '>') lines.fail('the "<" half of a realloc has no ">" line after it', firstHalf);
      recording.reallocate(live, address, moved.size, moved.address);
    }
  }
  return recording.finish('mtrace');
}

function readCall(lines: Lines): { sign: string; address: Handle; size: Size } {
  const [, sign, address, size] = CALL.exec(lines.line) ?? lines.fail(`${EXPECTED} in an mtrace log`);
  const takesSize = sign !== '-' && sign !== '<';
  if (takesSize !== (size !== undefined)) lines.fail(`"${sign}" takes ${takesSize ? 'a' : 'no'} size`);
  return {
    sign,
    address: address.startsWith('(') ? null : handleOfAddress(lines.integer(address)),
    size: takesSize ? lines.integer(size) : 0,
  };
}
