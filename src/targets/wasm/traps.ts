import { messageOf } from '../../input-error.js';
import { TargetFault } from '../../model/subject.js';
import { withoutFigures } from '../places.js';
import { describeOffset } from './debug-info.js';
import { Abort } from './host.js';
import type { Program } from './program.js';

/** V8 prints a frame's offset in hexadecimal; tools that rewrite stack traces print it as a column. */
const FRAME = /wasm:\/\/\S*?(?::0x([\da-f]+)|:1:(\d+))\)?$/gm;
/** Enough to get past an `abort` or a panic handler, to the code that called it. */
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
export function trapExplainer(program: Program): (thrown: unknown, output: string) => TargetFault {
  const places = new Map<number, string>();
  const describe = (offset: number): string => {
    const place = places.get(offset) ?? describeOffset(program, offset);
    places.set(offset, place);
    return place;
  };

  return (thrown, output) => {
    if (thrown instanceof TargetFault) return thrown;
    const stack = thrown instanceof Error ? (thrown.stack ?? '') : '';
    const frames = [...stack.matchAll(FRAME)]
      .flatMap(
        ([, hex, column]) =>
          program.originalOffset(hex ? Number.parseInt(hex, 16) : Number(column) - 1) ?? [],
      )
      .slice(0, FRAMES_SHOWN)
      .map(describe);
    const cause = causeOf(thrown);
    const where = frames.length > 0 ? ` in ${frames.join(', called by ')}` : '';
    const printed = output.trim() && `\nIt printed: ${output.trim()}`;
    const site = `${withoutFigures(cause)} ${frames[0] ?? ''}`;
    return new TargetFault('crash', cause + where + printed, site, isDeliberate(thrown));
  };
}

/** What a module's `throw` raises is no Error. */
function isException(thrown: unknown): boolean {
  return Object.prototype.toString.call(thrown) === '[object WebAssembly.Exception]';
}

function causeOf(thrown: unknown): string {
  if (thrown instanceof Abort) return thrown.message;
  return thrown instanceof Error ? `trap: ${messageOf(thrown)}` : 'uncaught WebAssembly exception';
}
