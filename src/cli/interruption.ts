const EXIT_CODES = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 } as const;

/** Aborts at Ctrl-C or a request to end, so that the command can keep what it found. Its reason is the exit status. */
export function interruptionSignal(): AbortSignal {
  const controller = new AbortController();
  for (const [name, code] of Object.entries(EXIT_CODES)) process.on(name, () => controller.abort(code));
  return controller.signal;
}
