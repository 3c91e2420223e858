import { type Binary, readValueType, type Span, TYPE, unsupported } from './binary.js';
import { Reader } from './bytes.js';

/** An instruction that the driver cares about. */
export type Instruction = Span & Meaning;

type Meaning =
  | { readonly type: 'constant'; readonly value: number }
  | { readonly type: 'size' | 'grow' | 'copy' | 'fill' }
  /** No instruction, but the start of a function whose parameter `local` says where Rust panicked. */
  | { readonly type: 'panic'; readonly local: number }
  | (Access & { readonly type: 'access' | 'wait'; readonly offset: number });

interface Access {
  readonly width: number;
  readonly writes: boolean;
  /** The types of the operands that lie on the stack above the address. */
  readonly operands: readonly number[];
}

const { i32, i64, f32, f64, v128 } = TYPE;
const load = (width: number, ...operands: number[]): Access => ({ width, writes: false, operands });
const store = (width: number, ...operands: number[]): Access => ({ width, writes: true, operands });

/** Opcodes 0x28 to 0x3e. */
const PLAIN_ACCESSES = [
  ...[4, 8, 4, 8, 1, 1, 2, 2, 1, 1, 2, 2, 4, 4].map((width) => load(width)),
  ...[store(4, i32), store(8, i64), store(4, f32), store(8, f64)],
  ...[store(1, i32), store(2, i32), store(1, i64), store(2, i64), store(4, i64)],
];
/** After the prefix 0xfd: 0 to 11. */
const VECTOR_ACCESSES = [...[16, 8, 8, 8, 8, 8, 8, 1, 2, 4, 8].map((width) => load(width)), store(16, v128)];
/** After the prefix 0xfe, each family from 0x10 on has these seven forms. */
const ATOMIC_WIDTHS = [4, 8, 1, 2, 1, 2, 4];
const ATOMIC_TYPES = [i32, i64, i32, i32, i64, i64, i64];
/** After the prefix 0xfe: notify and the two waits. */
const ATOMIC_SIGNALS = [load(4, i32), load(4, i32, i64), load(8, i64, i64)];

/** The bit of an alignment hint which says that a memory's index follows. */
const NAMES_MEMORY = 0x40;

const NO_IMMEDIATE = new Set([0x00, 0x01, 0x05, 0x0a, 0x0b, 0x0f, 0x19, 0x1a, 0x1b, 0xd1]);
/** Blocks, branches, calls, exceptions, variables, tables and references. */
const ONE_IMMEDIATE = new Set([
  0x02, 0x03, 0x04, 0x06, 0x07, 0x08, 0x09, 0x0c, 0x0d, 0x10, 0x12, 0x18, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25,
  0x26, 0xd0, 0xd2,
]);

/** The constants and the memory instructions of one function, in order. */
export function decodeBody({ bytes, memory }: Binary, body: Span): Instruction[] {
  const reader = new Reader(bytes, body.start);
  reader.vector(() => [reader.unsigned(), readValueType(reader)]);
  const instructions: Instruction[] = [];
  while (reader.position < body.end) {
    const start = reader.position;
    const meaning = decode(reader);
    // On a memory that is not shared a wait traps, so it can stay as it is.
    if (meaning?.type === 'wait' && !memory.shared) continue;
    if (meaning) instructions.push({ ...meaning, start, end: reader.position });
  }
  return instructions;
}

/** unreachable, throw, rethrow, the calls, and integer division. */
const CALLS_OR_TRAPS = new Set([
  0x00, 0x08, 0x09, 0x10, 0x11, 0x6d, 0x6e, 0x6f, 0x70, 0x7f, 0x80, 0x81, 0x82,
]);

/** The offsets of those instructions of one function that a stack trace can point at. */
export function stoppingPoints({ bytes }: Binary, body: Span): number[] {
  const reader = new Reader(bytes, body.start);
  reader.vector(() => [reader.unsigned(), readValueType(reader)]);
  const points: number[] = [];
  while (reader.position < body.end) {
    const start = reader.position;
    const type = decode(reader)?.type;
    if (CALLS_OR_TRAPS.has(bytes[start]) || (type && type !== 'constant')) points.push(start);
  }
  return points;
}

function decode(reader: Reader): Meaning | undefined {
  const opcode = reader.byte();
  if (NO_IMMEDIATE.has(opcode) || (opcode >= 0x45 && opcode <= 0xc4)) return undefined;
  if (ONE_IMMEDIATE.has(opcode)) return skipIndices(reader, 1);
  if (opcode >= 0x28 && opcode <= 0x3e) return access(reader, PLAIN_ACCESSES[opcode - 0x28]);
  switch (opcode) {
    case 0x0e: // br_table
      return skipIndices(reader, reader.unsigned() + 1);
    case 0x11: // call_indirect
    case 0x13: // return_call_indirect
      return skipIndices(reader, 2);
    case 0x1c: // select with types
      return skipIndices(reader, reader.unsigned());
    case 0x1f: // try_table; the first two kinds of clause name a tag
      reader.unsigned();
      reader.vector(() => skipIndices(reader, reader.byte() < 2 ? 2 : 1));
      return undefined;
    case 0x3f:
      return skipIndices(reader, 1) ?? { type: 'size' };
    case 0x40:
      return skipIndices(reader, 1) ?? { type: 'grow' };
    case 0x41:
    case 0x42:
      return { type: 'constant', value: reader.signed() };
    case 0x43: // f32.const
      return skipBytes(reader, 4);
    case 0x44: // f64.const
      return skipBytes(reader, 8);
    case 0xfc:
      return decodeBulk(reader, reader.unsigned());
    case 0xfd:
      return decodeVector(reader, reader.unsigned());
    case 0xfe:
      return decodeAtomic(reader, reader.unsigned());
    default:
      throw unsupported(`the instruction 0x${opcode.toString(16)}`);
  }
}

function decodeBulk(reader: Reader, opcode: number): Meaning | undefined {
  if (opcode < 8) return undefined;
  skipIndices(reader, [8, 10, 12, 14].includes(opcode) ? 2 : 1);
  if (opcode === 10) return { type: 'copy' };
  // memory.init (8) writes as memory.fill (11) does.
  return opcode === 8 || opcode === 11 ? { type: 'fill' } : undefined;
}

function decodeVector(reader: Reader, opcode: number): Meaning | undefined {
  if (opcode < VECTOR_ACCESSES.length) return access(reader, VECTOR_ACCESSES[opcode]);
  if (opcode === 12 || opcode === 13) return skipBytes(reader, 16);
  if (opcode >= 21 && opcode <= 34) return skipBytes(reader, 1);
  if (opcode === 92 || opcode === 93) return access(reader, load(opcode === 92 ? 4 : 8));
  if (opcode < 84 || opcode > 91) return undefined;
  const ofOneLane = access(reader, (opcode < 88 ? load : store)(2 ** (opcode % 4), v128));
  return skipBytes(reader, 1) ?? ofOneLane;
}

function decodeAtomic(reader: Reader, opcode: number): Meaning | undefined {
  if (opcode < ATOMIC_SIGNALS.length)
    return access(reader, ATOMIC_SIGNALS[opcode], opcode === 0 ? 'access' : 'wait');
  if (opcode < 0x10) return skipBytes(reader, 1);
  const width = ATOMIC_WIDTHS[(opcode - 0x10) % 7];
  const type = ATOMIC_TYPES[(opcode - 0x10) % 7];
  if (opcode < 0x17) return access(reader, load(width));
  return access(reader, opcode < 0x48 ? store(width, type) : store(width, type, type));
}

function access(reader: Reader, shape: Access, type: 'access' | 'wait' = 'access'): Meaning {
  const alignment = reader.unsigned();
  if (alignment & NAMES_MEMORY) reader.unsigned();
  return { type, ...shape, offset: reader.unsigned() };
}

function skipIndices(reader: Reader, count: number): undefined {
  for (let left = count; left > 0; left--) reader.unsigned();
}

function skipBytes(reader: Reader, count: number): undefined {
  reader.position += count;
}
