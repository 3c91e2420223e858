import { InputError } from '../../input-error.js';
import { Reader } from './bytes.js';

export const SECTION = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  table: 4,
  memory: 5,
  global: 6,
  export: 7,
  code: 10,
  tag: 13,
} as const;
export const KIND = { function: 0, table: 1, memory: 2, tag: 4 } as const;
export const TYPE = {
  i32: 0x7f,
  i64: 0x7e,
  f32: 0x7d,
  f64: 0x7c,
  v128: 0x7b,
  funcref: 0x70,
  externref: 0x6f,
  function: 0x60,
} as const;
/** The types that JavaScript can name, and so make a table or a tag of. */
export const HOST_TYPES = new Map<number, WebAssembly.ValueType>([
  [TYPE.i32, 'i32'],
  [TYPE.i64, 'i64'],
  [TYPE.f32, 'f32'],
  [TYPE.f64, 'f64'],
  [TYPE.funcref, 'anyfunc'],
  [TYPE.externref, 'externref'],
]);
export const HEADER_BYTES = 8;

/** Offsets into the file, end excluded. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Section extends Span {
  readonly id: number;
}

export interface Signature {
  readonly params: readonly number[];
  readonly results: readonly number[];
}

export interface Limits {
  readonly initial: number;
  readonly maximum: number | undefined;
  readonly shared: boolean;
}

export interface Import extends Span {
  readonly module: string;
  readonly name: string;
  readonly kind: number;
  /** Of a function. */
  readonly signature?: Signature;
  /** The types of the values that an exception with this tag carries. */
  readonly payload?: readonly number[];
  /** The type of a table's entries. */
  readonly element?: number;
  /** Of a table or a memory. */
  readonly limits?: Limits;
}

/** What the driver needs to know of a module and the WebAssembly API does not tell. */
export interface Binary {
  readonly bytes: Uint8Array;
  readonly sections: readonly Section[];
  readonly typeCount: number;
  readonly imports: readonly Import[];
  /** In pages, whether the memory is imported or defined. */
  readonly memory: Limits;
  /** By function index: the imported functions, then those with `bodies`. */
  readonly signatures: readonly Signature[];
  readonly bodies: readonly Span[];
  readonly globalCount: number;
  readonly tableCount: number;
  /** The index of each exported function. */
  readonly exports: ReadonlyMap<string, number>;
}

/** Parses a module that the engine has validated. */
export function parseBinary(bytes: Uint8Array): Binary {
  const sections = readSections(bytes);
  function entries<T>(id: number, entry: (reader: Reader) => T): T[] {
    const section = sections.find((candidate) => candidate.id === id);
    const reader = new Reader(bytes, section?.start);
    return section ? reader.vector(() => entry(reader)) : [];
  }

  const types = entries(SECTION.type, readSignature);
  const imports = entries(SECTION.import, (reader) => readImport(reader, types));
  const imported = (kind: number): Import[] => imports.filter((entry) => entry.kind === kind);
  const memories = [
    ...imported(KIND.memory).flatMap(({ limits }) => limits ?? []),
    ...entries(SECTION.memory, readLimits),
  ];
  if (memories.length !== 1) {
    throw new InputError(`it has ${memories.length} memories. An allocator's module needs exactly one.`);
  }
  const exports = entries(SECTION.export, (reader) => ({
    name: reader.name(),
    kind: reader.byte(),
    index: reader.unsigned(),
  }));
  return {
    bytes,
    sections,
    typeCount: types.length,
    imports,
    memory: memories[0],
    signatures: [
      ...imports.flatMap(({ signature }) => signature ?? []),
      ...entries(SECTION.function, (reader) => types[reader.unsigned()]),
    ],
    bodies: entries(SECTION.code, readSpan),
    tableCount: imported(KIND.table).length + entries(SECTION.table, () => undefined).length,
    globalCount: entries(SECTION.global, () => undefined).length,
    exports: new Map(
      exports.filter(({ kind }) => kind === KIND.function).map(({ name, index }) => [name, index]),
    ),
  };
}

/** A reader at the content of the custom section `name`, and where that ends. */
export function customSection(binary: Binary, name: string): { reader: Reader; end: number } | undefined {
  return binary.sections
    .filter(({ id }) => id === SECTION.custom)
    .map(({ start, end }) => ({ reader: new Reader(binary.bytes, start), end }))
    .find(({ reader }) => reader.name() === name);
}

export function readSpan(reader: Reader): Span {
  const length = reader.unsigned();
  reader.position += length;
  return { start: reader.position - length, end: reader.position };
}

export function unsupported(feature: string): InputError {
  return new InputError(`it uses ${feature}, which allocfuzz does not support. Build it for plain wasm32.`);
}

function readSections(bytes: Uint8Array): Section[] {
  const reader = new Reader(bytes, HEADER_BYTES);
  const sections: Section[] = [];
  while (reader.position < bytes.length) sections.push({ id: reader.byte(), ...readSpan(reader) });
  return sections;
}

export function readValueType(reader: Reader): number {
  const type = reader.byte();
  if (type === 0x63 || type === 0x64) throw unsupported('typed references');
  return type;
}

function readSignature(reader: Reader): Signature {
  if (reader.byte() !== TYPE.function) throw unsupported('garbage-collected types');
  const types = (): number[] => reader.vector(() => readValueType(reader));
  return { params: types(), results: types() };
}

function readLimits(reader: Reader): Limits {
  const flags = reader.byte();
  if (flags & 4) throw unsupported('64-bit addresses');
  return {
    initial: reader.unsigned(),
    maximum: flags & 1 ? reader.unsigned() : undefined,
    shared: (flags & 2) !== 0,
  };
}

function readTableType(reader: Reader): number {
  const type = readValueType(reader);
  if (!HOST_TYPES.has(type)) throw unsupported('garbage-collected types');
  return type;
}

function readImport(reader: Reader, types: readonly Signature[]): Import {
  const head = { start: reader.position, module: reader.name(), name: reader.name(), kind: reader.byte() };
  if (head.kind === KIND.function)
    return { ...head, signature: types[reader.unsigned()], end: reader.position };
  if (head.kind === KIND.table)
    return { ...head, element: readTableType(reader), limits: readLimits(reader), end: reader.position };
  if (head.kind === KIND.memory) return { ...head, limits: readLimits(reader), end: reader.position };
  if (head.kind === KIND.tag) {
    reader.byte(); // the kind of tag, of which there is one
    const payload = types[reader.unsigned()].params;
    if (!payload.every((type) => HOST_TYPES.has(type)))
      throw unsupported('an imported tag that JavaScript cannot make');
    return { ...head, payload, end: reader.position };
  }
  throw new InputError(
    `it imports the global ${head.module}.${head.name}, whose value allocfuzz cannot know. Link it as a main module, without -shared or -fPIC.`,
  );
}
