import { closeSync, readSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { InputError, messageOf } from '../../input-error.js';
import { small } from '../../model/block.js';
import { type Size, toSize } from '../../model/operation.js';
import { OP_KINDS, type OpKind } from '../../model/operations.js';
import { openNamelessFile } from '../../nameless-file.js';
import type { TracedOp } from '../trace-types.js';

const CALLS_PER_BATCH = 8192;
/** A kind, and four numbers of up to 64 bits. */
const MOST_BYTES_PER_CALL = 1 + 4 * 10;
/** Some half a million calls. Most traces are shorter, and need no file. */
const BYTES_IN_MEMORY = 4 * 2 ** 20;

/**
 * The calls of a trace, packed into about 8 bytes each, to be gone through as often as needed. A trace is read
 * once, since it may come from a pipe, but its heap can be sized only when the last call is known.
 *
 * A call is its kind, then its id, size, arg and distance in lines from the one before, each as LEB128.
 */
export class Spool {
  length = 0;
  /** The first batches, and the sizes of the later ones, which follow one another in a file. */
  private readonly held: Uint8Array[] = [];
  private readonly spilled: number[] = [];
  private heldBytes = 0;
  private fd: number | undefined;
  private readonly open = new Uint8Array(CALLS_PER_BATCH * MOST_BYTES_PER_CALL);
  private end = 0;
  private lastLine = 0;

  push(kind: OpKind, id: number, size: Size, arg: Size, line: number): void {
    this.open[this.end++] = OP_KINDS.indexOf(kind);
    this.write(id);
    this.write(size);
    this.write(arg);
    this.write(line - this.lastLine);
    this.lastLine = line;
    if (++this.length % CALLS_PER_BATCH === 0) this.store();
  }

  *batches(): Generator<TracedOp[]> {
    let [call, line] = [0, 0];
    for (const bytes of this.packedBatches()) {
      const numbers = new NumberReader(bytes);
      const ops: TracedOp[] = [];
      while (numbers.at < bytes.length) {
        const kind = OP_KINDS[Number(numbers.next())];
        const id = Number(numbers.next());
        const size = numbers.next();
        const arg = numbers.next();
        line += Number(numbers.next());
        ops.push({ kind, id, size, arg, call: ++call, line });
      }
      yield ops;
    }
  }

  /** Gives back the disk space. A process that ends does so by itself. */
  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private write(value: Size): void {
    let rest = value;
    for (; typeof rest === 'bigint'; rest = toSize(rest >> 7n))
      this.open[this.end++] = Number(rest & 127n) | 128;
    for (; rest > 127; rest = Math.floor(rest / 128)) this.open[this.end++] = (rest & 127) | 128;
    this.open[this.end++] = rest;
  }

  private store(): void {
    const bytes = this.open.subarray(0, this.end);
    this.end = 0;
    if (this.heldBytes < BYTES_IN_MEMORY) {
      this.held.push(bytes.slice());
      this.heldBytes += bytes.length;
      return;
    }
    try {
      this.fd ??= openNamelessFile();
      writeFileSync(this.fd, bytes);
    } catch (error) {
      throw new InputError(
        `A trace this long needs a temporary file, and ${tmpdir()} cannot take it (${messageOf(error).split(',')[0]}). ` +
          'Set TMPDIR to a folder with room for 10 bytes a call.',
      );
    }
    this.spilled.push(bytes.length);
  }

  private *packedBatches(): Generator<Uint8Array> {
    yield* this.held;
    const buffer = new Uint8Array(this.spilled.length > 0 ? this.open.length : 0);
    let position = 0;
    for (const size of this.spilled) {
      yield buffer.subarray(0, readSync(this.fd as number, buffer, 0, size, position));
      position += size;
    }
    if (this.end > 0) yield this.open.subarray(0, this.end);
  }
}

class NumberReader {
  at = 0;

  constructor(private readonly bytes: Uint8Array) {}

  next(): Size {
    const { bytes, at: start } = this;
    let value = 0;
    for (let unit = 1, byte = 128; byte > 127; unit *= 128) {
      byte = bytes[this.at++];
      value += (byte & 127) * unit;
    }
    if (value <= Number.MAX_SAFE_INTEGER) return small(value);
    return bytes.subarray(start, this.at).reduceRight((high, byte) => (high << 7n) | BigInt(byte & 127), 0n);
  }
}
