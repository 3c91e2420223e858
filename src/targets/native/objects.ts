import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { InputError } from '../../input-error.js';
import { globalSymbols } from './elf.js';

const ARCHIVE = /^!<(arch|thin)>\n/;
/** The signature and one member's header. */
const INDEX_START = 8 + 60;

/** The global symbols that a .o or .a file defines. */
export function objectSymbols(path: string): string[] {
  const bytes = readFileSync(path);
  const isArchive = ARCHIVE.test(bytes.toString('latin1', 0, 8));
  const symbols = isArchive ? indexOf(bytes) : globalSymbols(bytes)?.defined;
  if (symbols) return symbols;
  throw new InputError(
    isArchive
      ? `${basename(path)} has no index of its symbols. Run ranlib on it, or name its sources.`
      : `${basename(path)} is not an object file or archive for this machine (64-bit ELF, ${process.arch}). Name its sources.`,
  );
}

/** An archive's first member, called "/", holds a count, that many offsets, and that many names. */
function indexOf(archive: Buffer): string[] | undefined {
  if (archive.length < INDEX_START + 4 || archive.toString('latin1', 8, 10) !== '/ ') return undefined;
  const length = Number.parseInt(archive.toString('latin1', INDEX_START - 12, INDEX_START - 2), 10);
  const count = archive.readUInt32BE(INDEX_START);
  return archive
    .toString('utf8', INDEX_START + 4 + 4 * count, INDEX_START + length)
    .split('\0')
    .slice(0, count);
}

export function needsCppRuntime(object: string): boolean {
  const bytes = readFileSync(object);
  return ['\0_Z', '\0__gxx_', '\0__cxa_guard'].some((start) => bytes.includes(start));
}
