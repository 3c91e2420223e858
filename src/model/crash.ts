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

/** The errors that JavaScript raises for a mistake in the code, unless they say something of their own. */
const ENGINE_ERRORS =
  /^(Cannot |Invalid |Maximum call stack|Offset is outside|(start|end) offset)|is not (a |defined|iterable)|out of bounds/i;

/** Whether the target stopped itself, with a throw, an assert or an exit, and was not stopped for a mistake. */
export function isDeliberate(thrown: unknown): boolean {
  if (thrown instanceof TargetFault) return thrown.isDeliberate;
  const isBuiltIn = [TypeError, RangeError, ReferenceError].some((type) => thrown instanceof type);
  return !(isBuiltIn && ENGINE_ERRORS.test(messageOf(thrown)));
}

/** The violation for something that the target threw during `call`. */
export function crashViolation(call: string, thrown: unknown): Violation {
  if (thrown instanceof TargetFault) {
    const { kind, message, site } = thrown;
    return { kind, message: `${call}: ${message}`, site, isDeliberate: thrown.isDeliberate };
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
    isDeliberate: isDeliberate(thrown),
  };
}
