import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError, messageOf } from '../input-error.js';

/** Readers see the old file or the whole new one, however the writer ends. Makes missing folders. */
export function writeAtomically(file: string, content: string): void {
  const partial = join(dirname(file), `.${randomUUID()}.partial`);
  try {
    // Renaming over /dev/stdout or a pipe would replace it.
    if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) {
      writeFileSync(file, content);
      return;
    }
    mkdirSync(dirname(file), { recursive: true });
    try {
      writeFileSync(partial, content);
      renameSync(partial, file);
    } finally {
      rmSync(partial, { force: true });
    }
  } catch (error) {
    throw new InputError(
      `Cannot write ${file} (${messageOf(error).split(',')[0]}). Choose a place that can be written to.`,
    );
  }
}
