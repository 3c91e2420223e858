import type { Size } from '../../model/operation.js';
import { packagePath } from '../../package-path.js';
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

const MARKER = /^=\s+(?:Start|End)$/;
/** The caller comes first and may hold anything, since it starts with a path. */
const CALL = /^(?:[@[].*\s)?([-+<>!])\s+(0x[\da-f]+|\(nil\))(?:\s+(0x[\da-f]+|0))?$/i;
const EXPECTED = 'expected "+ ADDRESS SIZE", "- ADDRESS", "< ADDRESS", "> ADDRESS SIZE" or "! ADDRESS SIZE"';

export function looksLikeMtrace(lines: Lines): boolean {
  return lines
    .head()
    .slice(0, 4)
    .some((line) => MARKER.test(line) || CALL.test(line));
}

/** Reads the output of glibc's `mtrace`, which logs calloc and memalign as it does malloc. */
export class MtraceReader implements FormatReader {
  readonly format = 'mtrace';
  readonly recording: Recording;
  private readonly live: LiveBlocks = new Map();
  /** The "<" line of a realloc whose ">" line is next. */
  private firstHalf: (Place & { readonly address: Handle }) | undefined;

  constructor(private readonly lines: Lines) {
    this.recording = new Recording(lines);
    // Each process empties its buffer into the one file in the middle of a line, and no line says whose it is.
    lines.otherCause =
      "\nIf the program forks, its processes have cut into each other's lines. Record it again, starting mtrace " +
      `with ${packagePath('examples/traces/start-mtrace.c')}, which keeps children out of the log.`;
  }

  get isBetweenCalls(): boolean {
    return this.firstHalf === undefined;
  }

  readLine(): void {
    const { lines, recording, live, firstHalf } = this;
    const call = MARKER.test(lines.line) ? undefined : readCall(lines);
    if (call?.sign !== '>') this.expectNoHalf();
    if (!call) return;
    const { sign, address, size } = call;
    if (sign === '+') recording.allocate(live, mallocOf(size), address);
    else if (sign === '-') recording.free(live, address);
    else if (sign === '!') recording.reallocate(live, address, size, null);
    else if (sign === '<') this.firstHalf = { line: lines.line, lineNumber: lines.lineNumber, address };
    else {
      const from = firstHalf ?? lines.fail('the ">" half of a realloc has no "<" line before it');
      recording.reallocate(live, from.address, size, address);
      this.firstHalf = undefined;
    }
  }

  finish(): Trace {
    this.expectNoHalf();
    return this.recording.finish(this.format);
  }

  private expectNoHalf(): void {
    if (this.firstHalf) this.lines.fail('the "<" half of a realloc has no ">" line after it', this.firstHalf);
  }
}

function readCall(lines: Lines): { sign: string; address: Handle; size: Size } {
  const [, sign, address, size] = CALL.exec(lines.line) ?? lines.fail(`${EXPECTED} in an mtrace log`);
  const takesSize = sign !== '-' && sign !== '<';
  if (takesSize !== (size !== undefined)) lines.fail(`"${sign}" takes ${takesSize ? 'a' : 'no'} size`);
  return {
    sign,
    address: address.startsWith('(') ? null : handleOfAddress(lines.integer(address)),
    size: takesSize ? lines.integer(size) : 0,
  };
}
