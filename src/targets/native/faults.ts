import { constants } from 'node:os';
import { TargetFault } from '../../model/subject.js';
import {
  describeFrame,
  type Frame,
  lastWords,
  pastAssertHandler,
  placeOfPanic,
  printedPanic,
  quote,
  withoutFigures,
} from '../places.js';
import { type Runtime, STRAY_POINTER } from './runtime.js';
import { stackReader } from './source-lines.js';

/** Explains why the call just made to the function `name` gave `code` in place of a result. */
export type FaultExplainer = (code: number, name: string) => TargetFault;

const HANG = -1;
const ASSERTION = 'assertion failed';
/** These abort too, but over a bad access and not at the target's wish. */
const CAUGHT_BY_LIBC = /^(stack smashing|libc's )/;

const SIGNAL_MEANINGS: Partial<Record<string, string>> = {
  SIGSEGV: 'segmentation fault',
  SIGBUS: 'bus error',
  SIGFPE: 'arithmetic error',
  SIGILL: 'illegal instruction',
  SIGTRAP: 'trap',
  SIGABRT: 'abort',
};

export function faultExplainer(runtime: Runtime, library: string): FaultExplainer {
  const readStack = stackReader(library);
  return (code, name) => {
    if (code === STRAY_POINTER) return strayPointer(runtime, name);
    const offsets = runtime.faultFrames().split(' ').filter(Boolean);
    const frames = readStack(offsets.map((offset) => Number.parseInt(offset, 16)));
    return runtime.faultSignal() === HANG ? hang(name, lineOf(frames)) : crash(runtime, name, frames);
  };
}

function lineOf(frames: readonly Frame[]): string | undefined {
  const frame = frames.find(({ line }) => line);
  return frame && describeFrame(frame);
}

/** Where a loop is interrupted is a matter of chance, so the line is no part of the site. */
function hang(name: string, place: string | undefined): TargetFault {
  return new TargetFault('hang', `${name} did not return${place ? `; it was at ${place}` : ''}`, name);
}

/** Without debug information, the innermost offset in the library tells one crash from another. */
function crash(runtime: Runtime, name: string, stack: readonly Frame[]): TargetFault {
  const signal = Object.entries(constants.signals).find(
    ([, number]) => number === runtime.faultSignal(),
  )?.[0];
  const panic = printedPanic(runtime.output(2));
  const cause = panic ? `panicked: ${quote(panic.lines)}` : runtime.faultText() || runtime.faultAccess();
  const deliberate = isDeliberate(signal, cause);
  const isAssertion = cause.startsWith(ASSERTION);
  const frames = deliberate && !isAssertion && !panic ? pastAssertHandler(stack) : stack;
  const place = panic ? placeOfPanic(panic, frames) : lineOf(frames);
  const what = signal ? `${signal} (${SIGNAL_MEANINGS[signal]})${cause && `: ${cause}`}` : cause;
  const where = place ? `at ${place}` : `in ${frames[0]?.function ?? name}`;
  const words = panic ? '' : lastWords(runtime.output(2)) || lastWords(runtime.output(1));
  const message = `${what} ${where}${words && `; it printed: ${words}`}`;
  const site = `${signal ?? cause.replace(/ ?\(.*/, '')} ${place ?? frames[0]?.offset.toString(16) ?? name}`;
  if (!deliberate) return new TargetFault('crash', message, site);
  // Several checks may share a line, or a function that prints a complaint and stops.
  const reason = isAssertion ? cause : withoutFigures(words.split('; ').at(-1) ?? '');
  return new TargetFault('crash', message, `${site} ${reason}`.trim(), true);
}

/** `__builtin_trap` raises SIGILL on x86-64 and SIGTRAP on AArch64. */
function isDeliberate(signal: string | undefined, cause: string): boolean {
  if (signal === 'SIGABRT') return !CAUGHT_BY_LIBC.test(cause);
  return signal === 'SIGILL' || signal === 'SIGTRAP' || cause.startsWith('exit(');
}

function strayPointer(runtime: Runtime, name: string): TargetFault {
  const pointer = BigInt.asIntN(64, BigInt(runtime.lastResult()));
  // Other addresses differ from one process to the next.
  const what = pointer > -65536n && pointer < 65536n ? `(void *)${pointer}, which is` : 'a pointer';
  return new TargetFault('out-of-bounds', `${name} returned ${what} outside all the memory that it holds`);
}
