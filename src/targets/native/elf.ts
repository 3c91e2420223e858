import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { ifPossible } from '../../if-possible.js';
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
const SYMBOL = { size: 24, local: 0, weak: 2, variable: 1, function: 2, indirectFunction: 10 };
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

export interface ElfSymbol {
  /** Mangled. */
  readonly name: string;
  readonly binding: number;
  readonly type: number;
  readonly isDefined: boolean;
  readonly offset: number;
  readonly size: number;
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
  const shared = symbolsIn(symbols, sections);
  const versions = sections.find(({ type }) => type === SECTION.versions);
  if (versions) giveDefaultVersions(shared, versions.body);
  const all = symbolsIn(sections.find(({ type }) => type === SECTION.symbols) ?? symbols, sections);
  const exports = new Set(definedNames(shared, [SYMBOL.function, SYMBOL.indirectFunction]));
  return {
    bytes,
    arrays: arraysAmong(all),
    exports,
    imports: weakenImports(shared, symbols.body),
    unexported: definedNames(all, [SYMBOL.function]).filter((name) => !exports.has(name)),
  };
}

/** The global symbols of an object file. Undefined if it is none, or is for another machine. */
export function globalSymbols(object: Buffer): { defined: string[]; needed: string[] } | undefined {
  const sections = sectionsOf(object, OBJECT);
  if (sections.length === 0) return undefined;
  const table = sections.find(({ type }) => type === SECTION.symbols);
  const [defined, needed]: string[][] = [[], []];
  for (const { name, binding, isDefined } of table ? symbolsIn(table, sections) : [])
    if (binding !== SYMBOL.local) (isDefined ? defined : needed).push(name);
  return { defined, needed };
}

/** The functions that a library names. A stripped one names only those that it exports. */
export function functionSymbols(library: string): ElfSymbol[] {
  // A library that was moved or damaged since it was loaded costs only the names.
  const sections = ifPossible(() => sectionsOf(readFileSync(library), SHARED_OBJECT)) ?? [];
  return sections
    .filter(({ type }) => type === SECTION.symbols || type === SECTION.dynamicSymbols)
    .flatMap((table) => symbolsIn(table, sections))
    .filter(({ type }) => type === SYMBOL.function);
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

function symbolsIn({ body, link }: Section, sections: readonly Section[]): ElfSymbol[] {
  const names = sections[link]?.body;
  if (!names) return [];
  return Array.from({ length: Math.floor(body.length / SYMBOL.size) }, (_, index) => {
    const at = index * SYMBOL.size;
    const nameAt = body.readUInt32LE(at);
    return {
      name: names.toString('utf8', nameAt, names.indexOf(0, nameAt)),
      binding: body[at + 4] >> 4,
      type: body[at + 4] & 15,
      isDefined: body.readUInt16LE(at + 6) !== 0,
      offset: body.readUIntLE(at + 8, 6),
      size: body.readUIntLE(at + 16, 6),
    };
  });
}

function arraysAmong(symbols: readonly ElfSymbol[]): PreparedLibrary['arrays'] {
  return symbols
    .filter(({ type, size }) => type === SYMBOL.variable && size >= SMALLEST_HEAP)
    .map(({ offset, size, name }) => ({ offset, size, name: variableName(name) }))
    .sort((a, b) => b.size - a.size);
}

function definedNames(symbols: readonly ElfSymbol[], types: readonly number[]): string[] {
  return symbols.filter(({ isDefined, type }) => isDefined && types.includes(type)).map(({ name }) => name);
}

/**
 * A lookup by name passes over a symbol that has no default version, and would find the C library's malloc in place
 * of the target's. So its latest version is made the default.
 */
function giveDefaultVersions(symbols: readonly ElfSymbol[], versions: Buffer): void {
  const rank = (index: number): number => versions.readUInt16LE(2 * index) ^ NOT_DEFAULT;
  const best = new Map<string, number>();
  for (const [index, { name, isDefined }] of symbols.slice(0, versions.length / 2).entries())
    if (isDefined && rank(index) >= rank(best.get(name) ?? index)) best.set(name, index);
  for (const index of best.values())
    versions.writeUInt16LE(versions.readUInt16LE(2 * index) & ~NOT_DEFAULT, 2 * index);
}

/** Edits the table that `symbols` were read from, and gives the names of those that were not weak. */
function weakenImports(symbols: readonly ElfSymbol[], table: Buffer): string[] {
  const imports: string[] = [];
  for (const [index, { name, binding, type, isDefined }] of symbols.entries()) {
    // The first entry of a table stands for no symbol.
    if (index === 0 || isDefined || binding === SYMBOL.weak) continue;
    imports.push(name);
    table[index * SYMBOL.size + 4] = (SYMBOL.weak << 4) | type;
  }
  return imports;
}
