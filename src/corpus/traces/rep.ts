import type { Size } from '../../model/operation.js';
import type { Trace } from '../trace-types.js';
import type { Lines } from './lines.js';
import { type FormatReader, type LiveBlocks, mallocOf, Recording } from './recording.js';

const HEADER_FIELDS = 4;
const INTEGERS = /^-?\d+(?:\s+-?\d+){0,3}$/;
const CALL = /^([arf])\s+(-1|\d+)(?:\s+(\d+))?$/;

/** Loose enough that a file with a damaged header is still told where the damage is. */
export function looksLikeRep(lines: Lines): boolean {
  const head = lines.head().slice(0, 2 * HEADER_FIELDS);
  const hasHeader =
    head.length >= HEADER_FIELDS && head.slice(0, HEADER_FIELDS).every((line) => INTEGERS.test(line));
  return hasHeader || head.some((line) => CALL.test(line));
}

/** Reads a malloc lab trace. */
export class RepReader implements FormatReader {
  readonly format = 'rep';
  readonly recording: Recording;
  readonly isBetweenCalls = true;
  private readonly live: LiveBlocks = new Map();
  /** Blocks that `r id 0` turned into null pointers, which may be freed. */
  private readonly nulled = new Set<Size>();
  private headerFields = 0;
  private size: Size | undefined;

  constructor(private readonly lines: Lines) {
    this.recording = new Recording(lines);
  }

  readLine(): void {
    if (this.headerFields < HEADER_FIELDS) this.skipHeaderLine();
    else this.readCall(this.lines);
  }

  finish(): Trace {
    if (this.headerFields < HEADER_FIELDS) this.failHeader();
    return this.recording.finish(this.format);
  }

  private readCall(lines: Lines): void {
    const { recording, live, nulled } = this;
    const [, letter, index, bytes] =
      CALL.exec(lines.line) ??
      lines.fail('expected "a ID SIZE", "r ID SIZE" or "f ID" in a malloc lab trace');
    if (letter === 'f') {
      if (bytes !== undefined) lines.fail('"f" takes no size');
      const block = index === '-1' ? null : lines.integer(index);
      if (block !== null && (!nulled.delete(block) || live.has(block))) recording.free(live, block);
      return;
    }
    if (index === '-1') lines.fail('only "f" takes the id -1');
    const block = lines.integer(index);
    // The course's driver reads with scanf, which leaves the last size in place when a line has none.
    if (bytes !== undefined) this.size = lines.integer(bytes);
    const size = this.size ?? lines.fail('there is no size, and no earlier line to take one from');
    if (letter === 'a') {
      // The driver overwrites its pointer, so an earlier block of this id stays live.
      live.delete(block);
      recording.allocate(live, mallocOf(size), block);
    } else if (size === 0 && live.has(block)) {
      recording.free(live, block);
      nulled.add(block);
    } else {
      recording.reallocate(live, block, size, block);
    }
  }

  /** No field is used: two differ between editions, and real files get the counts in the other two wrong. */
  private skipHeaderLine(): void {
    const { line } = this.lines;
    if (!INTEGERS.test(line)) this.failHeader();
    this.headerFields += line.split(/\s+/).length;
    if (this.headerFields > HEADER_FIELDS) this.failHeader();
  }

  private failHeader(): never {
    return this.lines.fail(
      `a malloc lab trace starts with ${HEADER_FIELDS} integers, and this one has ${this.headerFields}`,
    );
  }
}
