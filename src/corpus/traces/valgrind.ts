import type { Trace } from '../trace-types.js';
import type { Lines, Place } from './lines.js';
import {
  type FormatReader,
  type Handle,
  handleOfAddress,
  type LiveBlocks,
  mallocOf,
  Recording,
} from './recording.js';
import { type Call, FUNCTION_NAME, mayLackResult, parseCall } from './valgrind-calls.js';

/*
 * Valgrind prints a call when it starts and the result when it ends, and its `--PID--` prefix only after a
 * newline of its own. So the log is a stream of pieces, with anything in between:
 *
 *     --7-- realloc(0x0,24)malloc(24) = 0x4A0      one call made through another
 *     --7-- calloc(9223372036854775807,4)oops      a call that returns early, then the program's own output,
 *     malloc(7) = 0x4F0                            and the next call with no prefix
 */
const PREFIX = String.raw`--(?:[\d:.]{8,20} )?(\d{1,10})--`;
const ANY_CALL = new RegExp(`${PREFIX}[ \\t]+(?:${FUNCTION_NAME})\\(`);
const BANNER = '== Using Valgrind-';
/** Nearly every line is one of these two, which are worth reading in one match. */
const PLAIN_LINE =
  /^--(\d+)-- (?:(?:malloc|_Zn[wa]m)\((\d+)\) = (0x[\dA-Fa-f]+)|(?:free|_Zd[la]Pvm?)\((0x[\dA-Fa-f]+)\))$/;
const NEXT_PREFIX = new RegExp(PREFIX, 'g');
const PIECE = String.raw`(${FUNCTION_NAME})\(([^()]{0,80})\)|=\s+(0x[\dA-Fa-f]+|\d+)$`;
const ADJACENT_PIECE = new RegExp(String.raw`\s*(?:${PIECE})`, 'y');
const LATER_PIECE = new RegExp(`${PIECE}|${PREFIX}`, 'g');
const BROKEN_PIECE = new RegExp(String.raw`\s*(?:(?:${FUNCTION_NAME})\(|=(?!=))`, 'y');

/** More calls than this cannot be under way at once: valgrind's default limit is 500 threads. */
const MOST_OPEN_CALLS = 10_000;

export const ONE_LOG_EACH =
  'Record with --log-file=app.%p.valgrind, which gives each process a log of its own.';

interface Process {
  readonly pid: string;
  readonly live: LiveBlocks;
  /** Its last line is unfinished, so its next piece has no prefix. */
  midLine: boolean;
}

interface OpenCall extends Place {
  readonly call: Call;
  readonly process: Process;
  /** The call that it passes its work on to has been seen. */
  isPassedOn: boolean;
}

export function hasValgrindCall({ text }: Lines): boolean {
  return ANY_CALL.test(text);
}

export function hasValgrindBanner({ text }: Lines): boolean {
  return text.includes(BANNER);
}

/** Reads the log of `valgrind --trace-malloc=yes`. */
export class ValgrindReader implements FormatReader {
  readonly format = 'valgrind';
  readonly recording: Recording;
  private readonly processes = new Map<string, Process>();
  /** Calls that await their result. Threads and processes that share a log can leave several. */
  private readonly open: OpenCall[] = [];
  private process: Process = { pid: '', live: new Map(), midLine: false };

  constructor(private readonly lines: Lines) {
    this.recording = new Recording(lines);
    lines.otherCause = '';
  }

  get isBetweenCalls(): boolean {
    return this.open.length === 0;
  }

  readLine(): void {
    const plain = PLAIN_LINE.exec(this.lines.line);
    if (plain) this.readPlainLine(plain);
    else this.readMixedLine(this.lines.line);
  }

  finish(): Trace {
    this.expectOpenCalls(0);
    return this.recording.finish(this.format, this.processes.size);
  }

  private expectOpenCalls(most: number): void {
    if (this.open.length > most) this.lines.fail('this call has no result', this.open[0]);
  }

  private readPlainLine(match: RegExpExecArray): void {
    const { lines, recording } = this;
    const size = match[2];
    this.enter(match[1]);
    this.process.midLine = false;
    const handle = handleOfAddress(lines.integer(match[3] ?? match[4]));
    if (size === undefined) recording.free(this.process.live, handle);
    else recording.allocate(this.process.live, mallocOf(lines.integer(size)), handle);
  }

  private readMixedLine(line: string): void {
    let position = 0;
    while (position < line.length) {
      const expectsPiece = this.process.midLine || this.open.length > 0;
      const found = matchAt(expectsPiece ? LATER_PIECE : NEXT_PREFIX, line, position);
      if (!found) return;
      const pid = found[expectsPiece ? 4 : 1];
      if (pid !== undefined) this.enter(pid);
      position = this.readPieces(
        line,
        found.index + (pid === undefined ? 0 : found[0].length),
        pid !== undefined,
      );
    }
  }

  /** Reads the pieces that follow one another from `start`, and gives the position after them. */
  private readPieces(line: string, start: number, hasPrefix: boolean): number {
    let position = start;
    while (position < line.length) {
      const piece = matchAt(ADJACENT_PIECE, line, position);
      if (!piece) {
        if (matchAt(BROKEN_PIECE, line, position))
          this.lines.fail('this is not a call as valgrind prints it');
        break;
      }
      position += piece[0].length;
      const [, name, args, result] = piece;
      if (result !== undefined) this.end(handleOfAddress(this.lines.integer(result)));
      else {
        const call = parseCall(name, args, this.lines);
        const isSigned = hasPrefix && position === start + piece[0].length;
        if (this.passOn(call, isSigned)) continue;
        this.begin(call, !line.startsWith(' = ', position) && mayLackResult(name, call));
      }
    }
    return position;
  }

  private enter(pid: string): void {
    if (pid === this.process.pid) return;
    const known = this.processes.get(pid);
    this.process = known ?? { pid, live: new Map(), midLine: false };
    if (known) return;
    this.processes.set(pid, this.process);
    if (this.processes.size > 1)
      this.lines.otherCause = `\nThe program forks, and its processes may have cut into each other's lines. ${ONE_LOG_EACH}`;
  }

  /**
   * Returns whether an open call made this one. A call that no prefix signs may be any process's, as another can
   * write between the two.
   */
  private passOn(inner: Call, isSigned: boolean): boolean {
    const { open } = this;
    const at = open.findLastIndex(
      ({ call, process, isPassedOn }) =>
        !isPassedOn && (!isSigned || process === this.process) && isMadeBy(inner, call),
    );
    if (at < 0) return false;
    // Its result is the likeliest to come next.
    const [outer] = open.splice(at, 1);
    open.push(outer);
    outer.isPassedOn = true;
    outer.process.midLine = inner.kind !== 'free';
    return true;
  }

  private begin(call: Call, resultMissing: boolean): void {
    const { process, lines } = this;
    process.midLine = call.kind !== 'free';
    if (call.kind === 'free' || resultMissing) this.record(call, process.live, null);
    else this.open.push({ call, process, line: lines.line, lineNumber: lines.lineNumber, isPassedOn: false });
    this.expectOpenCalls(MOST_OPEN_CALLS);
  }

  private end(result: Handle): void {
    const { call, process } = this.open.pop() ?? { process: this.process };
    process.midLine = false;
    if (call) this.record(call, process.live, result);
  }

  private record(call: Call, live: LiveBlocks, result: Handle): void {
    if (call.kind === 'query') return;
    if (call.kind === 'free') this.recording.free(live, call.from);
    else if (call.kind !== 'realloc') this.recording.allocate(live, call, result);
    else if (call.size === 0 && result === null) this.recording.free(live, call.from);
    else this.recording.reallocate(live, call.from, call.size, result);
  }
}

function matchAt(pattern: RegExp, line: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(line);
}

/** Valgrind's realloc passes a null pointer on to malloc and a size of 0 on to free, and both are logged. */
function isMadeBy(inner: Call, outer: Call): boolean {
  if (outer.kind !== 'realloc') return false;
  if (outer.from === null) return inner.kind === 'malloc' && inner.size === outer.size;
  return outer.size === 0 && inner.kind === 'free' && inner.from === outer.from;
}
