import { InputError } from '../../input-error.js';
import type { Size } from '../../model/operation.js';

/** CR CR LF is what a CRLF file becomes when it is converted a second time. */
const FOREIGN_LINE_END = /\r{1,2}\n|[\r\u0085\u2028\u2029]/g;
const DOS_END_OF_FILE = '\x1a';
const HEAD_LENGTH = 8192;
const QUOTED_LENGTH = 100;
const LARGEST_SIZE = 2n ** 64n - 1n;

/** No call is as long. Of a longer line, which is a program's own output or no text at all, the end is kept. */
const LONGEST_LINE = 65_536;

export interface Place {
  readonly line: string;
  readonly lineNumber: number;
}

/** A cursor over the non-blank lines of a trace, which knows where it is when something is wrong. */
export class Lines implements Place {
  /** The whole lines of the latest piece. */
  text = '';
  /** The current line, trimmed. */
  line = '';
  /** Counted from 1. */
  lineNumber = 0;
  /** Ends every error: what else may have damaged a line, and its cure. */
  otherCause = '';
  private offset = 0;
  private unfinished = '';

  constructor(readonly file: string) {}

  /** Takes the next piece of the file, once the cursor has passed the one before. */
  feed(piece: string, isLast: boolean): void {
    let all = this.unfinished + piece;
    if (isLast && all.endsWith(DOS_END_OF_FILE)) all = all.slice(0, -1);
    // The next piece may begin with the LF that belongs to these.
    const undecided = isLast ? '' : (/\r{1,2}$/.exec(all.slice(-2))?.[0] ?? '');
    const text = all.slice(0, all.length - undecided.length).replace(FOREIGN_LINE_END, '\n');
    const end = isLast ? text.length : text.lastIndexOf('\n') + 1;
    this.text = text.slice(0, end);
    this.unfinished = text.slice(end).slice(-LONGEST_LINE) + undecided;
    this.offset = 0;
  }

  /** The first non-blank lines, to recognise a format by. */
  head(): string[] {
    const lines = this.text.trimStart().slice(0, HEAD_LENGTH).split('\n');
    return lines.map((line) => line.trim()).filter((line) => line !== '');
  }

  /** Moves to the next non-blank line; false at the end of the piece. */
  advance(): boolean {
    while (this.offset < this.text.length) {
      const found = this.text.indexOf('\n', this.offset);
      const end = found < 0 ? this.text.length : found;
      this.line = this.text.slice(this.offset, end).trim();
      this.lineNumber++;
      this.offset = end + 1;
      if (this.line !== '') return true;
    }
    return false;
  }

  /** The value of decimal or `0x` digits on the current line. */
  integer(digits: string): Size {
    const value = approximate(digits);
    if (value <= Number.MAX_SAFE_INTEGER) return value;
    if (value > 2 ** 65 || BigInt(digits) > LARGEST_SIZE) this.fail('a number does not fit in 64 bits');
    return BigInt(digits);
  }

  fail(problem: string, at: Place = this): never {
    const shown = at.line.length > QUOTED_LENGTH ? `${at.line.slice(0, QUOTED_LENGTH)}...` : at.line;
    throw new InputError(
      `${this.file}:${at.lineNumber}: ${problem}. Correct or delete the line: ${JSON.stringify(shown)}${this.otherCause}`,
    );
  }
}

/** As `Number` does, which for a string cut from a longer one is several times slower. */
function approximate(digits: string): number {
  const isHex = digits[1] === 'x' || digits[1] === 'X';
  let value = 0;
  for (let at = isHex ? 2 : 0; at < digits.length; at++) {
    const code = digits.charCodeAt(at);
    // The low four bits of 0 to 9 are their value; those of a to f, in either case, are 9 short of it.
    value = value * (isHex ? 16 : 10) + ((code & 15) + (code > 64 ? 9 : 0));
  }
  return value;
}
