import { constants } from 'node:os';
import { basename } from 'node:path';
import { TargetFault } from '../../model/subject.js';
import { type Runtime, STRAY_POINTER } from './runtime.js';
import { sourceLocator } from './source-lines.js';

/** Explains why the call just made to the function `name` gave `code` in place of a result. */
export type FaultExplainer = (code: number, name: string) => TargetFault;

const HANG = -1;
const MAX_QUOTE = 300;

const SIGNAL_MEANINGS: Partial<Record<string, string>> = {
  SIGSEGV: 'segmentation fault',
  SIGBUS: 'bus error',
  SIGFPE: 'arithmetic error',
  SIGILL: 'illegal instruction',
  SIGTRAP: 'trap',
  SIGABRT: 'abort',
};

export function faultExplainer(runtime: Runtime, library: string): FaultExplainer {
  const locate = sourceLocator(library);
  return (code, name) => {
    if (code === STRAY_POINTER) return strayPointer(runtime, name);
    const frames = runtime.faultFrames().split(' ').filter(Boolean);
    const panic = rustPanic(runtime.output(2));
    const place = locate(frames) ?? panic?.place;
    const number = runtime.faultSignal();
    if (number === HANG) {
      // Where a loop is interrupted is a matter of chance, so the line is no part of the site.
      return new TargetFault('hang', `${name} did not return${place ? `; it was at ${place}` : ''}`, name);
    }
    const signal = Object.entries(constants.signals).find(([, value]) => value === number)?.[0];
    const cause = panic?.text ?? (runtime.faultText() || runtime.faultAccess());
    const what = signal ? `${signal} (${SIGNAL_MEANINGS[signal]})${cause && `: ${cause}`}` : cause;
    const words = panic ? '' : lastWords(runtime.output(2)) || lastWords(runtime.output(1));
    const message = `${what}${place ? ` at ${place}` : ` in ${name}`}${words && `; it printed: ${words}`}`;
    const offset = frames[0] ? `+0x${frames[0]}` : name;
    return new TargetFault('crash', message, `${signal ?? cause.replace(/ ?\(.*/, '')} ${place ?? offset}`);
  };
}

function strayPointer(runtime: Runtime, name: string): TargetFault {
  const pointer = BigInt.asIntN(64, BigInt(runtime.lastResult()));
  // Other addresses differ from one process to the next.
  const what = pointer > -65536n && pointer < 65536n ? `(void *)${pointer}, which is` : 'a pointer';
  return new TargetFault('out-of-bounds', `${name} returned ${what} outside all the memory that it holds`);
}

/** The first panic counts: one that cannot unwind is followed by a second. */
function rustPanic(printed: string): { text: string; place: string } | undefined {
  const match = /panicked at (.*):\d+:\n((?:(?!note: |stack backtrace:).+\n?)*)/.exec(printed);
  return match ? { text: `panicked: ${quote(match[2].split('\n'))}`, place: basename(match[1]) } : undefined;
}

function lastWords(printed: string): string {
  return quote(printed.trim().split('\n').slice(-2));
}

function quote(lines: readonly string[]): string {
  const text = lines
    .map((line) => line.trim())
    .filter(Boolean)
    .join('; ');
  return text.length > MAX_QUOTE ? `${text.slice(0, MAX_QUOTE)}...` : text;
}
