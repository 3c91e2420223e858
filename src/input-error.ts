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

/** What has run out, by the code of the system's error, and what to do about it. */
const SHORTAGES: Readonly<Record<string, string>> = {
  ENOSPC: 'Free some disk space.',
  EDQUOT: 'Free some disk space.',
  EFBIG: 'Lift the limit on the size of files (ulimit -f).',
  EMFILE: 'Raise the limit on open files (ulimit -n).',
  EAGAIN: 'Raise the limit on processes (ulimit -u), or use fewer workers.',
  ENOMEM: 'Free some memory, or lift its limits (ulimit -v).',
  E2BIG: 'Shorten the flags, or the environment.',
};

/** What the system refuses is for the user to mend, whoever came across it. Other errors stay as they are. */
export function blameInput(error: unknown): unknown {
  const { syscall, path, code = '' }: NodeJS.ErrnoException = Object(error);
  const reason = (): string => messageOf(error).split(',')[0];
  if (code === 'ERR_INVALID_ARG_VALUE' && /without null bytes/.test(messageOf(error))) {
    const value = messageOf(error).split('Received ').at(-1);
    return new InputError(`A path or a flag holds a NUL character: ${value}. Remove it.`);
  }
  if (!syscall) return error;
  const advice = Object.hasOwn(SHORTAGES, code) ? SHORTAGES[code] : undefined;
  if (path)
    return new InputError(
      `Cannot use ${path} (${reason()}). ${advice ?? 'Check the path and its permissions.'}`,
    );
  return advice ? new InputError(`The system refused a request (${reason()}). ${advice}`) : error;
}
