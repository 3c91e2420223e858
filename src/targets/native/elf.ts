import { basename } from 'node:path';
import { InputError } from '../../input-error.js';
import { variableName } from './variable-name.js';

/** A shared library, edited so that the runtime can take charge of it. */
export interface PreparedLibrary {
  readonly bytes: Buffer;
  /** The functions that it defines itself. */
  readonly exports: ReadonlySet<string>;
  /** Those that it defines and keeps to itself: static, hidden, or left out by a version script. */
  readonly unexported: readonly string[];
  /** The symbols that it cannot do without. */
  readonly imports: readonly string[];
  /** Its variables that are large enough to be heaps, largest first. */
  readonly arrays: readonly { readonly offset: number; readonly size: number; readonly name: string }[];
}

const MACHINES: Partial<Record<string, number>> = { x64: 62, arm64: 183 };
const OBJECT = 1;
const SHARED_OBJECT = 3;
const SECTION = { symbols: 2, dynamic: 6, dynamicSymbols: 11, versions: 0x6fffffff };
const SYMBOL = { size: 24, weak: 2, variable: 1, function: 2, indirectFunction: 10 };
/** Marks a symbol's version as not its default: name@V1, as against name@@V1. */
const NOT_DEFAULT = 0x8000;
const SMALLEST_HEAP = 256;
/** DT_INIT, DT_FINI, DT_INIT_ARRAY and DT_FINI_ARRAY. */
const STARTUP_TAGS = [12, 13, 25, 26];
/** As in runtime/image.c. It makes a tag that the loader skips. */
const HIDDEN_TAG = 0x60af0000;
/** DT_FLAGS_1, and its bit that `-z nodlopen` sets on a library that is meant to be preloaded. */
const FLAGS = { tag: 0x6ffffffb, noDlopen: 0x40 };

interface Section {
  readonly type: number;
  readonly link: number;
  readonly body: Buffer;
}

/**
 * Edits `bytes` so that loading runs none of the library's code and never fails for want of a symbol: constructors
 * and destructors are hidden from the loader, every import becomes weak, and every name gets a default version.
 */
export function prepareLibrary(bytes: Buffer, path: string): PreparedLibrary {
  const sections = sectionsOf(bytes, SHARED_OBJECT);
  const dynamic = sections.find(({ type }) => type === SECTION.dynamic);
  const symbols = sections.find(({ type }) => type === SECTION.dynamicSymbols);
  if (!dynamic || !symbols || !sections[symbols.link]) {
    throw new InputError(
      `${basename(path)} is not a whole shared library for this machine (64-bit ELF, ${process.arch}). Build it with -shared -fPIC, or pass its sources.`,
    );
  }
  for (let at = 0; at + 16 <= dynamic.body.length; at += 16) {
    const tag = dynamic.body.readUInt32LE(at);
    if (STARTUP_TAGS.includes(tag)) dynamic.body.writeUInt32LE(HIDDEN_TAG + tag, at);
    if (tag === FLAGS.tag) dynamic.body[at + 8] &= ~FLAGS.noDlopen;
  }
  const names = sections[symbols.link].body;
  const versions = sections.find(({ type }) => type === SECTION.versions);
  if (versions) giveDefaultVersions(symbols.body, names, versions.body);
  const allSymbols = sections.find(({ type }) => type === SECTION.symbols) ?? symbols;
  const allNames = sections[allSymbols.link]?.body ?? Buffer.alloc(0);
  const { exports, imports } = weakenImports(symbols.body, names);
  return {
    bytes,
    arrays: arraysIn(allSymbols.body, allNames),
    exports,
    imports,
    unexported: functionsIn(allSymbols.body, allNames).filter((name) => !exports.has(name)),
  };
}

/** The global symbols of an object file. Undefined if it is none, or is for another machine. */
export function globalSymbols(object: Buffer): { defined: string[]; needed: string[] } | undefined {
  const sections = sectionsOf(object, OBJECT);
  if (sections.length === 0) return undefined;
  const table = sections.find(({ type }) => type === SECTION.symbols);
  const [defined, needed]: string[][] = [[], []];
  for (
    let at = 0;
    table && sections[table.link] && at + SYMBOL.size <= table.body.length;
    at += SYMBOL.size
  ) {
    const [isGlobal, isDefined] = [table.body[at + 4] >> 4 !== 0, table.body.readUInt16LE(at + 6) !== 0];
    if (isGlobal) (isDefined ? defined : needed).push(nameOf(table.body, at, sections[table.link].body));
  }
  return { defined, needed };
}

function sectionsOf(bytes: Buffer, fileType: number): Section[] {
  const isForThisMachine =
    bytes.length >= 64 &&
    bytes.toString('latin1', 0, 6) === '\x7fELF\x02\x01' &&
    bytes.readUInt16LE(16) === fileType &&
    bytes.readUInt16LE(18) === MACHINES[process.arch];
  if (!isForThisMachine) return [];
  const offsetAt = (at: number): number => Number(bytes.readBigUInt64LE(at));
  const [table, count] = [offsetAt(40), bytes.readUInt16LE(60)];
  if (table + count * 64 > bytes.length) return [];
  return Array.from({ length: count }, (_, i) => {
    const header = table + i * 64;
    const start = offsetAt(header + 24);
    const body = bytes.subarray(start, start + offsetAt(header + 32));
    return { type: bytes.readUInt32LE(header + 4), link: bytes.readUInt32LE(header + 40), body };
  });
}

function nameOf(symbols: Buffer, at: number, names: Buffer): string {
  const start = symbols.readUInt32LE(at);
  return names.toString('utf8', start, names.indexOf(0, start));
}

function arraysIn(symbols: Buffer, names: Buffer): PreparedLibrary['arrays'] {
  const arrays: { offset: number; size: number; name: string }[] = [];
  for (let at = 0; at + SYMBOL.size <= symbols.length; at += SYMBOL.size) {
    const [offset, size] = [symbols.readUIntLE(at + 8, 6), symbols.readUIntLE(at + 16, 6)];
    if ((symbols[at + 4] & 15) === SYMBOL.variable && size >= SMALLEST_HEAP) {
      arrays.push({ offset, size, name: variableName(nameOf(symbols, at, names)) });
    }
  }
  return arrays.sort((a, b) => b.size - a.size);
}

function functionsIn(symbols: Buffer, names: Buffer): string[] {
  const functions: string[] = [];
  for (let at = 0; at + SYMBOL.size <= symbols.length; at += SYMBOL.size) {
    const isDefined = symbols.readUInt16LE(at + 6) !== 0;
    if (isDefined && (symbols[at + 4] & 15) === SYMBOL.function) functions.push(nameOf(symbols, at, names));
  }
  return functions;
}

/**
 * A lookup by name passes over a symbol that has no default version, and would find the C library's malloc in place
 * of the target's. So its latest version is made the default.
 */
function giveDefaultVersions(symbols: Buffer, names: Buffer, versions: Buffer): void {
  const rank = (index: number): number => versions.readUInt16LE(2 * index) ^ NOT_DEFAULT;
  const best = new Map<string, number>();
  const count = Math.floor(Math.min(symbols.length / SYMBOL.size, versions.length / 2));
  for (let index = 1; index < count; index++) {
    if (symbols.readUInt16LE(index * SYMBOL.size + 6) === 0) continue;
    const name = nameOf(symbols, index * SYMBOL.size, names);
    if (rank(index) >= rank(best.get(name) ?? index)) best.set(name, index);
  }
  for (const index of best.values())
    versions.writeUInt16LE(versions.readUInt16LE(2 * index) & ~NOT_DEFAULT, 2 * index);
}

function weakenImports(symbols: Buffer, names: Buffer): Pick<PreparedLibrary, 'exports' | 'imports'> {
  const exports = new Set<string>();
  const imports: string[] = [];
  for (let at = SYMBOL.size; at + SYMBOL.size <= symbols.length; at += SYMBOL.size) {
    const name = nameOf(symbols, at, names);
    const [binding, type] = [symbols[at + 4] >> 4, symbols[at + 4] & 15];
    const isDefined = symbols.readUInt16LE(at + 6) !== 0;
    if (isDefined && (type === SYMBOL.function || type === SYMBOL.indirectFunction)) exports.add(name);
    if (!isDefined && binding !== SYMBOL.weak) {
      imports.push(name);
      symbols[at + 4] = (SYMBOL.weak << 4) | type;
    }
  }
  return { exports, imports };
}
