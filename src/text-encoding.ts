import { isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';

/** Its characters are few enough to be the arguments of one call. */
const STRETCH_BYTES = 65_536;

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32le' | 'utf-32be';

/** Code and our formats begin with ASCII, so where the zeros fall tells the encoding even without a byte-order mark. */
export function encodingOf([a, b, c, d]: Buffer): Encoding {
  const marked = (a === 0xff && b === 0xfe) || (a === 0xfe && b === 0xff);
  if (c === 0 && d === 0 && (marked || b === 0)) return 'utf-32le';
  if (a === 0 && b === 0) return 'utf-32be';
  if (marked || a === 0 || b === 0) return a === 0xfe || a === 0 ? 'utf-16be' : 'utf-16le';
  return 'utf-8';
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const parts: string[] = [];
  for (let start = 0; start < bytes.length; start += STRETCH_BYTES) {
    const codes: number[] = [];
    for (let at = start; at + 4 <= Math.min(bytes.length, start + STRETCH_BYTES); at += 4) {
      const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
      codes.push(code > 0x10ffff ? 0xfffd : code);
    }
    parts.push(String.fromCodePoint(...codes));
  }
  return parts.join('');
}

/**
 * Decodes a file's pieces in turn, each of which but the last is a multiple of 4 bytes.
 * Bytes of a legacy code page become U+FFFD, and half a character at the very end, which `head` leaves of
 * UTF-16, is dropped.
 */
export function decoderFor(first: Buffer): (piece: Buffer) => string {
  const encoding = encodingOf(first);
  if (encoding.startsWith('utf-32')) return (piece) => decodeUtf32(piece, encoding === 'utf-32le');
  const decoder = new StringDecoder(encoding === 'utf-8' ? 'utf8' : 'utf16le');
  if (encoding !== 'utf-16be') return (piece) => decoder.write(piece);
  return (piece) => decoder.write(Buffer.from(piece.subarray(0, piece.length & ~1)).swap16());
}

export function withoutMark(text: string): string {
  return text.replace(/^\ufeff+/, '');
}

/** The text of a whole file, in whichever encoding it was saved. */
export function decodeText(bytes: Buffer): string {
  const isLegacy = encodingOf(bytes) === 'utf-8' && !isUtf8(bytes);
  const text = isLegacy ? bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '') : decoderFor(bytes)(bytes);
  // A trailing Ctrl-Z is how DOS tools end a file.
  return withoutMark(text.endsWith('\x1a') ? text.slice(0, -1) : text);
}
