import { basename } from 'node:path';

/** A function on the stack of compiled code, with as much as is known of it. */
export interface Frame {
  /** Of the instruction, in the target's file. */
  readonly offset: number;
  readonly function?: string;
  readonly file?: string;
  readonly line?: number;
}

/** These do what their caller asks, even where a freestanding module defines them itself. */
const C_ROUTINE = /^(_*(mem(set|cpy|move)|abort|assert_fail)$|compiler_builtins::)/;
/** The standard libraries of Rust and C++, known by name where there is no file to go by. */
const LIBRARY_FUNCTION = /^(<([^:]* as )?)?(core|std|panic_abort|__rustc)::|^<[^:]*>::|^(__)?rust_/;
const LIBRARY_FILES = [
  /^\/(rustc|rust\/deps)\/|(^|\/)library\/(core|std|alloc|panic_abort)\/src\//,
  /\/include\/c\+\+\//,
  // AssemblyScript's routines for copying and filling.
  /^~lib\/(util\/)?memory\.ts$/,
];

const isLibraryFile = (file: string): boolean => LIBRARY_FILES.some((pattern) => pattern.test(file));

/** Leaves out the frames of standard libraries, which act on the user's behalf. */
export function usersFrames(frames: readonly Frame[]): Frame[] {
  return frames
    .slice(frames.findLastIndex(({ function: name = '' }) => C_ROUTINE.test(name)) + 1)
    .filter(({ file, function: name = '' }) => !(file ? isLibraryFile(file) : LIBRARY_FUNCTION.test(name)));
}

/** A home-made assert stops in one function, whichever check failed. Its caller is the place that matters. */
export function pastAssertHandler(frames: readonly Frame[]): readonly Frame[] {
  return frames.length > 1 && /assert/i.test(frames[0].function ?? '') ? frames.slice(1) : frames;
}

/** Such as `mm.c:57 in set_footer`, or the best that can be said without a line. */
export function describeFrame({ offset, function: name, file, line }: Frame): string {
  if (file && line) return `${basename(file)}:${line}${name ? ` in ${name}` : ''}`;
  return name ?? `an unnamed function (offset 0x${offset.toString(16)})`;
}

/** Where a store was made, from the user's frames: the innermost and its caller. */
export function describeStore([store, caller]: readonly Frame[]): string | undefined {
  if (!store) return undefined;
  const place = `${store.line ? 'at' : 'in'} ${describeFrame(store)}`;
  return caller ? `${place}, called from ${describeFrame(caller)}` : place;
}

export interface Panic {
  readonly lines: readonly string[];
  readonly file: string;
  readonly line: number;
}

/** The Rust panic in what a target printed. The first counts: one that cannot unwind is followed by a second. */
export function printedPanic(printed: string): Panic | undefined {
  const match = /panicked at (?:'(.*)', )?(.*):(\d+):\d+:?\n((?:(?!note: |stack backtrace:).+\n?)*)/.exec(
    printed,
  );
  if (!match) return undefined;
  // Before Rust 1.73 the text came first.
  const [, earlyText, file, line, text] = match;
  return { lines: (earlyText ?? text).split('\n'), file, line: Number(line) };
}

/** A panic knows its own line, unless it was raised in the standard library: then the stack tells who called that. */
export function placeOfPanic({ file, line }: Pick<Panic, 'file' | 'line'>, frames: readonly Frame[]): string {
  if (isLibraryFile(file) && frames[0]) {
    const caller = describeFrame(frames[0]);
    return frames[0].line ? caller : `${file.replace(/.*\blibrary\//, '')}:${line}, called from ${caller}`;
  }
  const own = frames.find((frame) => frame.line === line && basename(frame.file ?? '') === basename(file));
  return `${basename(file)}:${line}${own?.function ? ` in ${own.function}` : ''}`;
}

/** Masks the sizes and addresses in what a target printed. The line in `heap.c:57` stays. */
export function withoutFigures(text: string): string {
  return text.replace(/(\.[a-z+]+:\d+)|\(nil\)|-?\b(?:0x)?[\da-f]*\d[\da-f]*/gi, (_, line) => line ?? 'N');
}

const MAX_QUOTE = 300;

export function lastWords(printed: string): string {
  return quote(printed.trim().split('\n').slice(-2));
}

export function quote(lines: readonly string[]): string {
  const text = lines
    .map((line) => line.trim())
    .filter(Boolean)
    .join('; ');
  return text.length > MAX_QUOTE ? `${text.slice(0, MAX_QUOTE)}...` : text;
}
