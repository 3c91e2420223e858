import { InputError } from '../../input-error.js';

/** C has no escapes in the name of a header, so a few paths cannot be included at all. */
export function includeLine(path: string): string {
  if (/["\n\r]/.test(path))
    throw new InputError(
      `C cannot include ${JSON.stringify(path)}. Rename it without quotes or line breaks.`,
    );
  return `#include "${process.platform === 'win32' ? path.replaceAll('\\', '/') : path}"`;
}
