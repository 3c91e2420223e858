import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError } from '../input-error.js';
import { decoderFor, withoutMark } from '../text-encoding.js';
import type { CaseFile } from './case-format.js';
import { parseCaseFile } from './case-schema.js';
import { LARGEST_TEXT_MIB, piecesOf, WholeText } from './read-text.js';
import type { Trace } from './trace-types.js';
import { TraceReader } from './traces/index.js';
import type { TraceCommand } from './traces/limits.js';

export type Input =
  | { readonly type: 'case'; readonly file?: string; readonly saved: CaseFile }
  | { readonly type: 'trace'; readonly file: string; readonly trace: Trace };

/** Reads a case or a trace, told apart by content. After each piece it yields how many calls a trace has so far. */
function* reading(file: string, command: TraceCommand, signal?: AbortSignal): Generator<number, Input> {
  const reader = new TraceReader(file, command);
  let decode: ReturnType<typeof decoderFor> | undefined;
  /** Kept for as long as the file may be a case. */
  let whole: WholeText | undefined = new WholeText(file);
  let isBlank = true;
  let isCase = false;
  let unreadBytes = 0;
  try {
    for (const { bytes, isLast } of piecesOf(file)) {
      decode ??= decoderFor(bytes);
      const text = withoutMark(decode(bytes));
      if (isBlank && /\S/.test(text.replace('\x1a', ''))) {
        isBlank = false;
        isCase = /^\s*[{/]/.test(text) && /"(format|ops)"\s*:/.test(text);
        if (!/^\s*(?:[{[]|\/[/*])/.test(text) && !file.endsWith('.json')) whole = undefined;
      }
      // A traced program's own output may look like a case too.
      isCase &&= !/^--\d+-- /m.test(text);
      // Of a case, the reader gets only the line ends, to count them.
      reader.read(isCase ? text.replace(/.+/g, '') : text, isLast);
      if (reader.isReading) whole = undefined;
      else unreadBytes += bytes.length;
      whole?.add(bytes);
      if (unreadBytes > LARGEST_TEXT_MIB * 2 ** 20) break;
      yield reader.calls;
      const start = signal?.aborted && !isLast && reader.soFar();
      if (start) return { type: 'trace', file, trace: start };
    }
    if (isBlank) throw new InputError(`${file} is empty. Give a case file or a trace.`);
    const trace = reader.finish();
    if (trace) return { type: 'trace', file, trace };
  } catch (error) {
    reader.discard();
    throw error;
  }
  if (whole) return { type: 'case', file, saved: parseCaseFile(whole.toString(), file) };
  throw new InputError(
    `${file} is neither a case file nor a trace. Traces can be malloc lab .rep, glibc mtrace or valgrind --trace-malloc=yes.`,
  );
}

/** Reads a case or a trace. A trace that is too long for the command is refused as soon as that is clear. */
export function readInput(file: string, command: TraceCommand = 'replay'): Input {
  const steps = reading(file, command);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/**
 * The same for a replay, whose trace may take minutes to read. If `signal` stops that, the trace has the calls so far,
 * and the replay will end at the same signal.
 */
export async function readLongInput(
  file: string,
  signal: AbortSignal | undefined,
  onProgress?: (calls: number) => void,
): Promise<Input> {
  const steps = reading(file, 'replay', signal);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value > 0) onProgress?.(step.value);
    await nextTurn();
  }
}
