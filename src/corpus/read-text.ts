import { readFileSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../input-error.js';

const LARGEST_FILE_MIB = 256;

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const characters: string[] = [];
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    characters.push(code > 0x10ffff ? '\ufffd' : String.fromCodePoint(code));
  }
  return characters.join('');
}

/** Our formats begin with ASCII, so where the zeros fall tells the encoding even without a byte-order mark. */
function decode(bytes: Buffer): string {
  const [a, b, c, d] = bytes;
  const marked = (a === 0xff && b === 0xfe) || (a === 0xfe && b === 0xff);
  if (c === 0 && d === 0 && (marked || b === 0)) return decodeUtf32(bytes, true);
  if (a === 0 && b === 0) return decodeUtf32(bytes, false);
  if (marked || a === 0 || b === 0)
    return new TextDecoder(a === 0xfe || a === 0 ? 'utf-16be' : 'utf-16le').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  }
}

/** A file's text, in whichever encoding it was saved. */
export function readText(file: string): string {
  let bytes: Buffer;
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) throw new InputError(`${file} is a folder. Name one file in it.`);
    if (stats.size > LARGEST_FILE_MIB * 2 ** 20) {
      throw new InputError(
        `${file} is larger than the limit of ${LARGEST_FILE_MIB} MiB. Use its first part.`,
      );
    }
    bytes = readFileSync(file);
  } catch (error) {
    if (error instanceof InputError) throw error;
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new InputError(
      missing ? `${file} does not exist. Check the path.` : `Cannot read ${file}: ${messageOf(error)}`,
    );
  }
  // A trailing Ctrl-Z is how DOS tools end a file.
  const text = decode(bytes).replace(/^\ufeff+/, '');
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}
