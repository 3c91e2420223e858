import {
  type Binary,
  HEADER_BYTES,
  type Import,
  KIND,
  parseBinary,
  SECTION,
  type Span,
  TYPE,
} from './binary.js';
import { encodeName, encodeUnsigned, Reader } from './bytes.js';
import { type Form, guardFunctions, guardWriter, SCRATCH_GLOBALS } from './guards.js';
import type { Instruction } from './instructions.js';
import { MEMORY_IMPORT, TABLE_EXPORT, WATCHER_EXPORT } from './layout.js';

export interface Rewritten {
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** Where an offset into `bytes` lies in the original file; undefined in an added function. */
  originalOffset(offset: number): number | undefined;
}

type Bytes = Uint8Array | readonly number[];

/** From `at` on, a new body follows the original file from `from` on. */
interface Anchor {
  readonly at: number;
  readonly from: number;
}

/** The ids of the known sections, in the order that the format demands. */
const SECTION_ORDER = [1, 2, 3, 4, 5, 13, 6, 7, 8, 9, 12, 10, 11];
const FUNCREF = TYPE.funcref;
/** With no maximum, and of length 1. */
const TABLE_OF_ONE_FUNCTION = [FUNCREF, 0, 1];

/**
 * Makes a module import the memory of layout.ts and guard its accesses. Everything is added at the end of its
 * index space, so the module's own indices keep their meaning. `code` has the instructions of each body.
 */
export function rewrite(binary: Binary, code: readonly Instruction[][], form: Form = {}): Rewritten {
  const guards = guardFunctions(form, binary.typeCount, binary.tableCount);
  const guardFor = guardWriter(binary.signatures.length, binary.globalCount);
  const slice = ({ start, end }: Span): Uint8Array => binary.bytes.subarray(start, end);
  const bodies = binary.bodies.map((body, index) => guardBody(binary.bytes, body, code[index], guardFor));
  const memoryImport = [
    ...encodeName(MEMORY_IMPORT.module),
    ...encodeName(MEMORY_IMPORT.name),
    KIND.memory,
    0,
    0,
  ];

  const contents = new Map<number, Bytes>(binary.sections.map((section) => [section.id, slice(section)]));
  const append = (id: number, entries: Bytes[]): void =>
    void contents.set(id, extend(contents.get(id), entries));
  contents.delete(SECTION.memory);
  contents.delete(SECTION.import);
  contents.delete(SECTION.code);
  append(SECTION.import, [
    ...binary.imports
      .filter(({ kind }) => kind !== KIND.memory)
      .map((entry) => (entry.element === FUNCREF ? unboundedImport(entry) : slice(entry))),
    memoryImport,
  ]);
  append(
    SECTION.type,
    guards.map(({ type }) => type),
  );
  append(
    SECTION.function,
    guards.map((_, index) => encodeUnsigned(binary.typeCount + index)),
  );
  append(SECTION.global, SCRATCH_GLOBALS);
  append(
    SECTION.code,
    [...bodies, ...guards].map(({ body }) => sized(body)),
  );
  if (binary.exports.has('af_walk') && binary.tableCount > 0) {
    const tables = contents.get(SECTION.table);
    if (tables) contents.set(SECTION.table, withFirstUnbounded(tables));
    append(SECTION.export, [[...encodeName(TABLE_EXPORT), KIND.table, 0]]);
  }
  if (form.watched) {
    append(SECTION.table, [TABLE_OF_ONE_FUNCTION]);
    append(SECTION.export, [
      [...encodeName(WATCHER_EXPORT), KIND.table, ...encodeUnsigned(binary.tableCount)],
    ]);
  }

  const sections = SECTION_ORDER.flatMap((id) => {
    const content = contents.get(id);
    return content ? [[id], sized(content)] : [];
  });
  const bytes = concat([binary.bytes.subarray(0, HEADER_BYTES), ...sections]);
  return { bytes, originalOffset: offsetMapper(bytes, bodies) };
}

/** A table without a maximum has room for a function of the host's. */
function unboundedImport({ module, name, limits }: Import): Bytes {
  return [
    ...encodeName(module),
    ...encodeName(name),
    KIND.table,
    FUNCREF,
    0,
    ...encodeUnsigned(limits?.initial ?? 0),
  ];
}

function withFirstUnbounded(section: Bytes): Bytes {
  const reader = new Reader(Uint8Array.from(section));
  const count = reader.unsigned();
  if (count === 0 || reader.byte() !== FUNCREF) return section;
  const hasMaximum = reader.byte() === 1;
  const initial = reader.unsigned();
  if (!hasMaximum) return section;
  reader.unsigned();
  return concat([
    encodeUnsigned(count),
    [FUNCREF, 0],
    encodeUnsigned(initial),
    reader.bytes.subarray(reader.position),
  ]);
}

function guardBody(
  bytes: Uint8Array,
  { start, end }: Span,
  instructions: readonly Instruction[],
  guardFor: ReturnType<typeof guardWriter>,
): { body: Bytes; anchors: Anchor[] } {
  const parts: Bytes[] = [];
  const anchors: Anchor[] = [{ at: 0, from: start }];
  let copiedTo = start;
  let length = 0;
  for (const instruction of instructions) {
    const { code, replaces } = guardFor(instruction);
    if (code.length === 0) continue;
    parts.push(bytes.subarray(copiedTo, instruction.start), code);
    length += instruction.start - copiedTo + code.length;
    copiedTo = replaces ? instruction.end : instruction.start;
    anchors.push({ at: length, from: copiedTo });
  }
  return { body: concat([...parts, bytes.subarray(copiedTo, end)]), anchors };
}

function offsetMapper(
  bytes: Uint8Array,
  guarded: readonly { anchors: Anchor[] }[],
): Rewritten['originalOffset'] {
  const { bodies } = parseBinary(bytes);
  return (offset) => {
    const index = bodies.findIndex(({ start, end }) => offset >= start && offset < end);
    const anchors = guarded[index]?.anchors;
    if (!anchors) return undefined;
    const inBody = offset - bodies[index].start;
    const last = anchors.findLastIndex(({ at }) => at <= inBody);
    // An offset inside a guard belongs to the instruction that the guard precedes.
    return Math.min(anchors[last].from + inBody - anchors[last].at, anchors[last + 1]?.from ?? Infinity);
  };
}

/** Adds entries to the content of a section. */
function extend(content: Bytes | undefined, entries: readonly Bytes[]): Bytes {
  const reader = new Reader(Uint8Array.from(content ?? [0]));
  const count = reader.unsigned() + entries.length;
  return concat([encodeUnsigned(count), reader.bytes.subarray(reader.position), ...entries]);
}

function sized(content: Bytes): Bytes {
  return concat([encodeUnsigned(content.length), content]);
}

function concat(parts: readonly Bytes[]): Uint8Array<ArrayBuffer> {
  return Buffer.concat(parts.map((part) => (part instanceof Uint8Array ? part : Buffer.from(part))));
}
