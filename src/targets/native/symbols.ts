import { readFileSync } from 'node:fs';

export interface FunctionSymbol {
  /** Mangled. */
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

const SYMBOL_TABLES = [2, 11];
const HEADER_BYTES = 64;
const SYMBOL_BYTES = 24;
const FUNCTION = 2;

/** The functions that a 64-bit ELF file names. A stripped library names only those that it exports. */
export function functionSymbols(library: string): FunctionSymbol[] {
  try {
    return readSymbols(readFileSync(library));
  } catch {
    return []; // A library that was moved or damaged since it was loaded costs only the names.
  }
}

function readSymbols(bytes: Buffer): FunctionSymbol[] {
  const word = (at: number): number => bytes.readUIntLE(at, 6);
  const headers = Array.from({ length: bytes.readUInt16LE(60) }, (_, i) => word(40) + i * HEADER_BYTES);
  const symbols: FunctionSymbol[] = [];
  for (const header of headers.filter((at) => SYMBOL_TABLES.includes(bytes.readUInt32LE(at + 4)))) {
    const [table, length] = [word(header + 24), word(header + 32)];
    const names = word(headers[bytes.readUInt32LE(header + 40)] + 24);
    for (let at = table; at < Math.min(table + length, bytes.length); at += SYMBOL_BYTES) {
      if ((bytes[at + 4] & 15) !== FUNCTION) continue;
      const nameAt = names + bytes.readUInt32LE(at);
      const name = bytes.toString('utf8', nameAt, bytes.indexOf(0, nameAt));
      symbols.push({ name, start: word(at + 8), end: word(at + 8) + word(at + 16) });
    }
  }
  return symbols;
}
