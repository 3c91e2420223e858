import { statSync } from 'node:fs';
import { InputError } from '../../input-error.js';

function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Keeps a slip such as `-o my_alloc.c` from destroying what the command was given to read. */
export function refuseToOverwrite(output: string, inputs: readonly string[]): void {
  const identity = identityOf(output);
  if (identity === undefined || !inputs.some((input) => identityOf(input) === identity)) return;
  throw new InputError(`${output} is one of this command's inputs. Give -o another name.`);
}
