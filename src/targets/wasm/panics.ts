/**
 * Rust for wasm32-unknown-unknown prints nothing when it panics. But a panic passes through one of two functions
 * of `core`, whose last argument points to its place in the source, so the module is rewritten to note that pointer.
 */
import { type Panic, printedPanic } from '../places.js';
import { type Binary, readValueType, TYPE } from './binary.js';
import { Reader } from './bytes.js';
import type { Host } from './host.js';
import type { Instruction } from './instructions.js';
import { functionNames } from './names.js';

/** Mangled in either of Rust's schemes, or not at all. */
const PANIC_ENTRY = /core(9|::)panicking(\d+|::)panic_(nounwind_)?fmt(17h|::h|$)/;
/** A `core::panic::Location`: the file name's address and length, the line and the column. */
const LOCATION_BYTES = 16;

/** Puts a mark at the start of those functions. `code` has the instructions of each body. */
export function markPanics(binary: Binary, code: readonly Instruction[][]): void {
  const imported = binary.signatures.length - binary.bodies.length;
  for (const [index, name] of functionNames(binary)) {
    const body = binary.bodies[index - imported];
    if (!body || !PANIC_ENTRY.test(name)) continue;
    const { params } = binary.signatures[index];
    if (params.at(-1) !== TYPE.i32) continue;
    const reader = new Reader(binary.bytes, body.start);
    reader.vector(() => [reader.unsigned(), readValueType(reader)]);
    const start = reader.position;
    code[index - imported].unshift({ type: 'panic', local: params.length - 1, start, end: start });
  }
}

/** The panic that stopped the module, if one did. */
export function panicOf(host: Host): Pick<Panic, 'file' | 'line'> | undefined {
  return notedPanic(host) ?? printedPanic(host.output);
}

/** An optimiser may have changed the arguments, so the pointer counts only if it leads to a Rust file's name. */
function notedPanic(host: Host): Pick<Panic, 'file' | 'line'> | undefined {
  const location = host.memory.panicLocation;
  if (location === 0 || location + LOCATION_BYTES > host.memory.size) return undefined;
  const file = host.text(host.loadU32(location), host.loadU32(location + 4));
  return file.endsWith('.rs') ? { file, line: host.loadU32(location + 8) } : undefined;
}
