/** No compiler reads UTF-16, which some Windows tools save, and few say that this is what stopped them. */
import { closeSync, openSync, readSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { InputError } from '../input-error.js';
import { encodingOf } from '../text-encoding.js';
import { filesUnder } from './recognise/project/walk.js';
import { kindOf } from './sources.js';

/** A file's name before a line number, as in `a.h:3:1: error`, or in rustc's `couldn't read a.rs: stream`. */
const PLACE = /(?:^|: (?:couldn't read `?)?)([^:`\n]+)(?=:\d+[:,]|`?: stream)/gm;

function wideEncodingOf(file: string): string | undefined {
  // What is built already is no text, and may begin with any bytes.
  if (/\.(wasm|[ao]|so[.\d]*)$/.test(file)) return undefined;
  try {
    const start = Buffer.alloc(4);
    const fd = openSync(file, 'r');
    try {
      const encoding = encodingOf(start.subarray(0, readSync(fd, start)));
      return encoding === 'utf-8' ? undefined : encoding.toUpperCase();
    } finally {
      closeSync(fd);
    }
  } catch {
    return undefined; // It was no file's name after all.
  }
}

function adviceFor(files: readonly string[]): string | undefined {
  const wide = [...new Set(files)].filter(wideEncodingOf);
  if (wide.length === 0) return undefined;
  const others =
    wide.length > 1
      ? `, and likewise ${wide
          .slice(1, 10)
          .map((file) => relative('.', file))
          .join(', ')}`
      : '';
  return `${relative('.', wide[0])} is saved as ${wideEncodingOf(wide[0])}, which compilers do not read. Save it as UTF-8${others}.`;
}

/** Gives the cause of a failure to load these sources, if it is their encoding or that of a file which it names. */
export function blameEncoding(error: unknown, sources: readonly string[], directory: string): unknown {
  if (!(error instanceof InputError)) return error;
  const mentioned = [...error.message.matchAll(PLACE)].map(([, file]) => resolve(directory, file));
  const cause = adviceFor([...sources.filter((source) => kindOf(source) !== 'reference'), ...mentioned]);
  if (cause) return new InputError(cause);
  // A folder may hold such a file that has nothing to do with the allocator.
  const suspicion = adviceFor(sources.filter((source) => kindOf(source) === 'folder').flatMap(filesUnder));
  return suspicion ? new InputError(`${error.message}\n${suspicion}`) : error;
}
