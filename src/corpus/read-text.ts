import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { InputError, messageOf } from '../input-error.js';
import { decodeText } from '../text-encoding.js';

/** The most that is held as one text. */
export const LARGEST_TEXT_MIB = 256;
const PIECE_BYTES = 65_536;
const STANDARD_INPUT = '/dev/stdin';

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
    return decodeText(Buffer.concat(this.pieces));
  }
}

/** A file's text, in whichever encoding it was saved. */
export function readText(file: string): string {
  const text = new WholeText(file);
  for (const { bytes } of piecesOf(file)) text.add(bytes);
  return text.toString();
}
