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

/** The system's refusal of a path is for the user to mend, whoever came across it. Other errors stay as they are. */
export function blameInput(error: unknown): unknown {
  const { syscall, path }: NodeJS.ErrnoException = Object(error);
  if (!syscall || !path) return error;
  return new InputError(
    `Cannot use ${path} (${messageOf(error).split(',')[0]}). Check the path and its permissions.`,
  );
}
