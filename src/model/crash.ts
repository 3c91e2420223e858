import { messageOf } from '../input-error.js';
import { TargetFault } from './subject.js';
import type { Violation } from './violation.js';

const LONGEST_QUOTE = 400;

function quote(text: string): string {
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text;
}

/** The file and line that threw, without folders, so that it reads the same on every machine. */
function throwSite(thrown: unknown): string | undefined {
  const stack = thrown instanceof Error ? String(thrown.stack) : '';
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line) && !line.includes('node:'));
  const match = frames.map((frame) => /([^/\\( ?]+)(?:\?[^:]*)?:(\d+):\d+\)?$/.exec(frame)).find(Boolean);
  return match ? `${match[1]}:${match[2]}` : undefined;
}

/** The violation for something that the target threw during `call`. */
export function crashViolation(call: string, thrown: unknown): Violation {
  if (thrown instanceof TargetFault) {
    return { kind: thrown.kind, message: `${call}: ${thrown.message}`, site: thrown.site };
  }
  const text = quote(messageOf(thrown));
  // Where a stack overflows depends on how deep it was to begin with.
  const overflowed = thrown instanceof RangeError && text.includes('call stack');
  const place = overflowed ? undefined : throwSite(thrown);
  const type = thrown instanceof Error && thrown.name !== 'Error' ? `${thrown.name}: ` : '';
  return {
    kind: call === 'check()' && !overflowed ? 'self-check' : 'crash',
    message: `${call} threw ${type}${text}${place ? ` (${place})` : ''}`,
    site: text.replace(/-?\b(0x[\da-f]+|\d[\d.e+]*)\b/gi, 'N').slice(0, 80),
  };
}
