/** Bad usage or input. The message names the cause and the fix; the command line exits with 2. */
export class InputError extends Error {
  override name = 'InputError';
}

/** The text of anything that can be thrown. */
export function messageOf(thrown: unknown): string {
  try {
    const hasMessage = typeof thrown === 'object' && thrown !== null && 'message' in thrown;
    return String(hasMessage ? thrown.message : thrown);
  } catch {
    return 'a value that cannot be printed';
  }
}
