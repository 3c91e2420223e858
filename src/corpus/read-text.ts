import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { InputError, messageOf } from '../input-error.js';

/** The most that is held as one text. */
export const LARGEST_TEXT_MIB = 256;
const PIECE_BYTES = 65_536;
const STANDARD_INPUT = '/dev/stdin';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

/** Our formats begin with ASCII, so where the zeros fall tells the encoding even without a byte-order mark. */
function encodingOf([a, b, c, d]: Buffer): Encoding {
  const marked = (a === 0xff && b === 0xfe) || (a === 0xfe && b === 0xff);
  if (c === 0 && d === 0 && (marked || b === 0)) return 'utf-32le';
  if (a === 0 && b === 0) return 'utf-32be';
  if (marked || a === 0 || b === 0) return a === 0xfe || a === 0 ? 'utf-16be' : 'utf-16le';
  return 'utf-8';
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const parts: string[] = [];
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    const codes: number[] = [];
    for (let at = start; at + 4 <= Math.min(bytes.length, start + PIECE_BYTES); at += 4) {
      const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
      codes.push(code > 0x10ffff ? 0xfffd : code);
    }
    parts.push(String.fromCodePoint(...codes));
  }
  return parts.join('');
}

/**
 * Decodes the pieces that `piecesOf` gives, in turn. Bytes of a legacy code page become U+FFFD, and half a character
 * at the very end, which `head` leaves of UTF-16, is dropped.
 */
export function decoderFor(first: Buffer): (piece: Buffer) => string {
  const encoding = encodingOf(first);
  if (encoding.startsWith('utf-32')) return (piece) => decodeUtf32(piece, encoding === 'utf-32le');
  const decoder = new StringDecoder(encoding === 'utf-8' ? 'utf8' : 'utf16le');
  if (encoding !== 'utf-16be') return (piece) => decoder.write(piece);
  return (piece) => decoder.write(Buffer.from(piece.subarray(0, piece.length & ~1)).swap16());
}

function open(file: string): number {
  try {
    return openSync(file, 'r');
  } catch (error) {
    // Standard input has no path that opens if it is a socket, as Node's own pipes are.
    if (file === STANDARD_INPUT) return 0;
    throw error;
  }
}

/** Reads until the buffer is full or the file ends: a pipe gives only what it has at the time. */
function fill(fd: number, buffer: Buffer): Buffer {
  let filled = 0;
  for (let count = -1; count !== 0 && filled < buffer.length; ) {
    try {
      count = readSync(fd, buffer, filled, buffer.length - filled, null);
      filled += count;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
  return buffer.subarray(0, filled);
}

/** The bytes of a file or a pipe. There is always a last piece, which may be empty. */
export function* piecesOf(file: string): Generator<{ bytes: Buffer; isLast: boolean }> {
  let fd: number | undefined;
  try {
    fd = open(file);
    if (fstatSync(fd).isDirectory()) throw new InputError(`${file} is a folder. Name one file in it.`);
    for (let isLast = false; !isLast; ) {
      const bytes = fill(fd, Buffer.allocUnsafe(PIECE_BYTES));
      isLast = bytes.length < PIECE_BYTES;
      yield { bytes, isLast };
    }
  } catch (error) {
    if (error instanceof InputError) throw error;
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new InputError(
      missing ? `${file} does not exist. Check the path.` : `Cannot read ${file}: ${messageOf(error)}`,
    );
  } finally {
    if (fd) closeSync(fd);
  }
}

/** Collects the pieces of a file that is needed whole. */
export class WholeText {
  private readonly pieces: Buffer[] = [];
  private size = 0;

  constructor(private readonly file: string) {}

  add(piece: Buffer): void {
    this.pieces.push(piece);
    this.size += piece.length;
    if (this.size > LARGEST_TEXT_MIB * 2 ** 20) {
      throw new InputError(
        `${this.file} is larger than the limit of ${LARGEST_TEXT_MIB} MiB for a case file. Delete its later operations.`,
      );
    }
  }

  toString(): string {
    const bytes = Buffer.concat(this.pieces);
    const isLegacy = encodingOf(bytes) === 'utf-8' && !isUtf8(bytes);
    const text = isLegacy ? bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '') : decoderFor(bytes)(bytes);
    // A trailing Ctrl-Z is how DOS tools end a file.
    return withoutMark(text.endsWith('\x1a') ? text.slice(0, -1) : text);
  }
}

export function withoutMark(text: string): string {
  return text.replace(/^\ufeff+/, '');
}

/** A file's text, in whichever encoding it was saved. */
export function readText(file: string): string {
  const text = new WholeText(file);
  for (const { bytes } of piecesOf(file)) text.add(bytes);
  return text.toString();
}
