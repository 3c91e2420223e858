import { statSync } from 'node:fs';
import { INPUT_FILE_NAME } from '../corpus/corpus.js';
import { ifPossible } from '../if-possible.js';
import { InputError } from '../input-error.js';
import { isFolder, kindOf } from '../targets/sources.js';

function identityOf(path: string): string | undefined {
  const stats = ifPossible(() => statSync(path, { bigint: true }));
  return stats?.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
}

/** Keeps a slip such as `-o my_alloc.c` from destroying what the command was given to read. */
export function refuseToOverwrite(output: string, inputs: readonly string[]): void {
  const identity = identityOf(output);
  if (identity === undefined || !inputs.some((input) => identityOf(input) === identity)) return;
  throw new InputError(`${output} is one of this command's inputs. Give -o another name.`);
}

/** A flag whose file name was forgotten takes the next argument for it, as in `--junit *.ts`. */
export function refuseInputName(flag: string, output: string): void {
  const looksLike =
    kindOf(output) && !isFolder(output)
      ? 'a target'
      : INPUT_FILE_NAME.test(output)
        ? 'a case or trace'
        : undefined;
  if (looksLike)
    throw new InputError(
      `${flag} takes a file to write, and ${output} looks like ${looksLike}. Give ${flag} another name.`,
    );
}
