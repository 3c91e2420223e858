import { InputError } from '../../input-error.js';
import type { Trace } from '../trace-types.js';
import { MOST_CALLS, MOST_LIVE_BLOCKS, type TraceCommand, tooManyBlocks, tooManyCalls } from './limits.js';
import { Lines } from './lines.js';
import { looksLikeMtrace, MtraceReader } from './mtrace.js';
import type { FormatReader } from './recording.js';
import { looksLikeRep, RepReader } from './rep.js';
import { hasValgrindBanner, hasValgrindCall, ValgrindReader } from './valgrind.js';

/**
 * Reads a trace of any known format, piece by piece, in memory that follows its live blocks.
 *
 * The first lines tell mtrace and the malloc lab apart. But a valgrind log may open with any amount of the program's
 * own output, which can look like anything. So one valgrind call, anywhere, overrules what was read before it, and
 * a malformed line of another format is reported only once none has come.
 */
export class TraceReader {
  private readonly lines: Lines;
  private reader: FormatReader | undefined;
  private hasBegun = false;
  private hasBanner = false;
  private malformed: InputError | undefined;
  /** The last line after which the trace could be cut. */
  private lastBreak = 0;

  constructor(
    private readonly file: string,
    private readonly command: TraceCommand = 'replay',
  ) {
    this.lines = new Lines(file);
  }

  get calls(): number {
    return this.reader?.recording.calls.length ?? 0;
  }

  /** Whether the text so far is a trace. */
  get isReading(): boolean {
    return this.reader !== undefined;
  }

  /** A piece may end anywhere. The first must hold the first few lines. */
  read(piece: string, isLast: boolean): void {
    const { lines } = this;
    lines.feed(piece, isLast);
    this.recognise();
    const { reader } = this;
    while (lines.advance()) {
      if (!reader || !this.attempt(reader)) continue;
      const { calls, liveBlocks } = reader.recording;
      if (calls.length > MOST_CALLS[this.command])
        throw tooManyCalls(this.file, this.command, this.lastBreak);
      if (liveBlocks > MOST_LIVE_BLOCKS) throw tooManyBlocks(this.file, this.lastBreak);
      if (reader.isBetweenCalls) this.lastBreak = lines.lineNumber;
    }
  }

  /** Gives undefined if the text was no trace. A malformed line throws an InputError. */
  finish(): Trace | undefined {
    if (this.hasBanner && !(this.reader instanceof ValgrindReader)) {
      throw new InputError(
        `${this.file} is a valgrind log with no calls in it. Record with --trace-malloc=yes.`,
      );
    }
    if (this.malformed) throw this.malformed;
    return this.reader?.finish();
  }

  /** The calls that have ended, if the text so far is a trace. */
  soFar(): Trace | undefined {
    return this.reader?.recording.finish(this.reader.format);
  }

  /** Forgets what was read. */
  discard(): void {
    this.reader?.recording.calls.close();
    this.reader = undefined;
    this.malformed = undefined;
  }

  private recognise(): void {
    const { lines } = this;
    if (this.reader instanceof ValgrindReader || !/\S/.test(lines.text)) return;
    this.hasBanner ||= hasValgrindBanner(lines);
    if (hasValgrindCall(lines)) {
      this.discard();
      this.reader = new ValgrindReader(lines);
    } else if (!this.hasBegun && looksLikeMtrace(lines)) this.reader = new MtraceReader(lines);
    else if (!this.hasBegun && looksLikeRep(lines)) this.reader = new RepReader(lines);
    this.hasBegun = true;
  }

  /** Reads the current line, and returns whether the reader is still at work. */
  private attempt(reader: FormatReader): boolean {
    if (this.malformed) return false;
    try {
      reader.readLine();
      return true;
    } catch (error) {
      if (!(error instanceof InputError) || reader instanceof ValgrindReader) throw error;
      this.discard();
      this.malformed = error;
      return false;
    }
  }
}
