import { InputError } from '../input-error.js';
import type { CaseFile } from './case-format.js';
import { parseCaseFile } from './case-schema.js';
import { readText } from './read-text.js';
import type { Trace } from './trace-types.js';
import { readTrace } from './traces/index.js';

export type Input =
  | { readonly type: 'case'; readonly file?: string; readonly saved: CaseFile }
  | { readonly type: 'trace'; readonly file: string; readonly trace: Trace };

/** Reads a case or a trace, told apart by content. */
export function readInput(file: string): Input {
  const text = readText(file);
  if (!/\S/.test(text)) throw new InputError(`${file} is empty. Give a case file or a trace.`);
  // A traced program's own output may begin with a brace too.
  const isCase = /^\s*(\{|\/[/*])/.test(text) && /"(format|ops)"\s*:/.test(text) && !/^--\d+-- /m.test(text);
  const trace = isCase ? undefined : readTrace(text, file);
  if (trace) return { type: 'trace', file, trace };
  if (/^\s*([{[]|\/[/*])/.test(text) || file.endsWith('.json'))
    return { type: 'case', file, saved: parseCaseFile(text, file) };
  throw new InputError(
    `${file} is neither a case file nor a trace. Traces can be malloc lab .rep, glibc mtrace or valgrind --trace-malloc=yes.`,
  );
}
