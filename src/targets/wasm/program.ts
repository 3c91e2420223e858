import { readFileSync } from 'node:fs';
import { InputError, messageOf } from '../../input-error.js';
import { usefulConstants } from '../constants/mine.js';
import { type Binary, parseBinary } from './binary.js';
import { GROWTH_IMPORTS } from './env.js';
import { decodeBody, type Instruction } from './instructions.js';
import { MAX_PAGES, PAGE_BYTES } from './layout.js';
import type { LineTable } from './line-table.js';
import { markPanics } from './panics.js';
import { type Rewritten, rewrite } from './rewrite.js';

/** A `.wasm` file, rewritten and compiled. */
export interface Program extends Pick<Rewritten, 'originalOffset'> {
  readonly file: string;
  readonly binary: Binary;
  readonly module: WebAssembly.Module;
  readonly initialBytes: number;
  /** The memory's own maximum, or the cap on growth. */
  readonly maximumBytes: number;
  /** Whether it has a way to obtain more memory. */
  readonly grows: boolean;
  readonly constants: readonly number[];
  /** Only of a module that allocfuzz built. Such a module is paged (see layout.ts). */
  readonly lines?: LineTable;
}

export async function compileProgram(
  file: string,
  { bytes, lines }: { bytes: Uint8Array<ArrayBuffer>; lines?: LineTable } = { bytes: readModuleFile(file) },
): Promise<Program> {
  const original = await WebAssembly.compile(bytes).catch((error: unknown) => {
    throw new InputError(`it is not valid WebAssembly for this Node (${messageOf(error)}). Rebuild it.`);
  });
  if (
    WebAssembly.Module.customSections(original, 'linking').length > 0 &&
    WebAssembly.Module.exports(original).length === 0
  ) {
    throw new InputError('it is an object file. Link it: wasm-ld --no-entry --export-all.');
  }
  const binary = parseBinary(bytes);
  const { initial, maximum = MAX_PAGES } = binary.memory;
  if (initial > MAX_PAGES) {
    throw new InputError(`its memory starts at ${initial} pages. Link it with at most ${MAX_PAGES}.`);
  }
  const code = decodeCode(binary);
  const rewritten = rewrite(binary, code, { paged: lines !== undefined });
  const instructions = code.flat();
  const asksToGrow =
    instructions.some(({ type }) => type === 'grow') ||
    binary.imports.some(({ name }) => GROWTH_IMPORTS.includes(name));
  return {
    file,
    binary,
    module: await WebAssembly.compile(rewritten.bytes),
    originalOffset: rewritten.originalOffset,
    initialBytes: initial * PAGE_BYTES,
    maximumBytes: Math.min(maximum, MAX_PAGES) * PAGE_BYTES,
    grows: asksToGrow && maximum > initial,
    constants: constantsOf(bytes, instructions),
    lines,
  };
}

/** The same program, rewritten for store-watch.ts. The search never runs this form. */
export function watchedForm(program: Program): Program {
  const form = { paged: program.lines !== undefined, watched: true };
  const { bytes, originalOffset } = rewrite(program.binary, decodeCode(program.binary), form);
  return { ...program, module: new WebAssembly.Module(bytes), originalOffset };
}

function decodeCode(binary: Binary): Instruction[][] {
  const code = binary.bodies.map((body) => decodeBody(binary, body));
  markPanics(binary, code);
  return code;
}

function readModuleFile(file: string): Uint8Array<ArrayBuffer> {
  let bytes: Buffer<ArrayBuffer>;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new InputError(`it cannot be read (${messageOf(error)}). Build it, or check the path.`);
  }
  const start = bytes.toString('latin1', 0, 200);
  if (/^\W*(?:\(module|;;)/.test(start)) {
    throw new InputError('it is in the text format. Assemble it first, with wat2wasm for example.');
  }
  if (!start.startsWith('\0asm')) {
    throw new InputError('it is not a WebAssembly binary. Compile it for wasm32.');
  }
  if (start[6] === '\x01') throw new InputError('it is a component. Give the core module instead.');
  return bytes;
}

/** Those that are compared with something come first, since a large module has more than can be used. */
function constantsOf(bytes: Uint8Array, instructions: readonly Instruction[]): number[] {
  const constants = instructions.filter((instruction) => instruction.type === 'constant');
  const compared = constants.filter(({ end }) => bytes[end] >= 0x46 && bytes[end] <= 0x5a);
  // Compilers turn `size - 100` into `size + -100`.
  return usefulConstants([...compared, ...constants].map(({ value }) => Math.abs(value)));
}
