import { randomUUID } from 'node:crypto';
import { chmodSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InputError, messageOf } from '../input-error.js';

function replace(file: string, content: string, mode: number | undefined): void {
  const partial = join(dirname(file), `.${randomUUID()}.partial`);
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(partial, content, { mode });
    if (mode !== undefined) chmodSync(partial, mode);
    renameSync(partial, file);
  } finally {
    rmSync(partial, { force: true });
  }
}

/**
 * Readers see the old file or the whole new one, however the writer ends. Makes missing folders, follows a
 * symbolic link, and keeps the old file's permissions.
 */
export function writeAtomically(file: string, content: string): void {
  try {
    const old = statSync(file, { throwIfNoEntry: false });
    // Renaming over a terminal or a pipe would replace it.
    if (old && !old.isFile()) writeFileSync(file, content);
    else replace(old ? realpathSync(file) : file, content, old?.mode);
  } catch (error) {
    throw new InputError(
      `Cannot write ${file} (${messageOf(error).split(',')[0]}). Choose a place that can be written to.`,
    );
  }
}
