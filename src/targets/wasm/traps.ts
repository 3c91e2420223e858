import { messageOf } from '../../input-error.js';
import { TargetFault } from '../../model/subject.js';
import { type Frame, pastAssertHandler, placeOfPanic, withoutFigures } from '../places.js';
import { stackReader } from './debug-info.js';
import { Abort, type Host } from './host.js';
import { panicOf } from './panics.js';
import type { Program } from './program.js';

/** Enough to get past the user's own function for giving up, to the code that called it. */
const FRAMES_SHOWN = 3;

/** Whether the module stopped itself, rather than being stopped for a bad access or division. */
export function isDeliberate(thrown: unknown): boolean {
  return (
    thrown instanceof Abort ||
    isException(thrown) ||
    (thrown instanceof WebAssembly.RuntimeError && thrown.message === 'unreachable')
  );
}

/** Turns what a call threw into a `crash` that says where it happened and what the module had printed. */
export function trapExplainer(program: Program): (thrown: unknown, host: Host) => TargetFault {
  const readStack = stackReader(program);
  return (thrown, host) => {
    if (thrown instanceof TargetFault) return thrown;
    const frames = thrown instanceof Error ? readStack(thrown) : [];
    const output = host.output.trim();
    const printed = output && `\nIt printed: ${output}`;
    const panic = isDeliberate(thrown) && panicOf(host);
    if (panic) {
      const what = `panicked at ${placeOfPanic(panic, frames)}`;
      return new TargetFault('crash', what + printed, what, true);
    }
    const cause = causeOf(thrown);
    const telling = isDeliberate(thrown) ? pastAssertHandler(frames) : frames;
    const shown = frames.slice(0, FRAMES_SHOWN).map(describe);
    const where = shown.length > 0 ? ` in ${shown.join(', called by ')}` : '';
    const site = `${withoutFigures(cause)} ${telling[0] ? describe(telling[0]) : ''}`;
    return new TargetFault('crash', cause + where + printed, site, isDeliberate(thrown));
  };
}

function describe({ offset, function: name, file, line }: Frame): string {
  return `${name} (${line ? `${file}:${line}` : `offset 0x${offset.toString(16)}`})`;
}

/** What a module's `throw` raises is no Error. */
export function isException(thrown: unknown): boolean {
  return Object.prototype.toString.call(thrown) === '[object WebAssembly.Exception]';
}

function causeOf(thrown: unknown): string {
  if (thrown instanceof Abort) return thrown.message;
  return thrown instanceof Error ? `trap: ${messageOf(thrown)}` : 'uncaught WebAssembly exception';
}
