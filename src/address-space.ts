/** Living with `ulimit -v`, which Node reaches by reserving addresses long before it uses that much memory. */
import { readFileSync } from 'node:fs';
import { ifPossible } from './if-possible.js';
import { InputError } from './input-error.js';

/** Without it, Node reserves 10 GiB for every WebAssembly memory, those of the TypeScript loader included. */
const SMALL_RESERVATIONS = '--disable-wasm-trap-handler';

/** How Node, V8 and the C++ library say that the system gave them no memory, or no room for a thread. */
const REFUSAL =
  /(process|heap) out of memory|out of memory: (wasm|cannot allocate)|Fatal .*OOM|could not allocate memory|buffer allocation failed|bad_alloc|WORKER_INIT_FAILED|uv_thread_create|pthread_create|failed to map segment/i;
/** V8 calls it a lack of memory too when an array passes the largest length that there is. */
const TOO_LONG = /invalid (array|table) (length|size)|invalid size error/i;

function limitInKib(): number | undefined {
  // Only Linux has that file.
  const limits = ifPossible(() => readFileSync('/proc/self/limits', 'utf8')) ?? '';
  const bytes = /^Max address space +(\d+)/m.exec(limits)?.[1];
  return bytes === undefined ? undefined : Number(bytes) / 1024;
}

/** The flags with which a Node process that we start best fits the limit, if there is one. */
export function flagsToFitAddressSpace(): string[] {
  const helps = limitInKib() !== undefined && process.allowedNodeEnvironmentFlags.has(SMALL_RESERVATIONS);
  return helps ? [SMALL_RESERVATIONS] : [];
}

/** Likewise its variables: glibc reserves 64 MiB for each thread's own heap. */
export function variablesToFitAddressSpace(): Record<string, string> {
  return limitInKib() === undefined ? {} : { MALLOC_ARENA_MAX: '1' };
}

/** The error to give in place of this complaint, if the limit explains it. */
export function blameAddressLimit(complaint: string): InputError | undefined {
  const limit = REFUSAL.test(complaint) && !TOO_LONG.test(complaint) ? limitInKib() : undefined;
  return limit === undefined
    ? undefined
    : new InputError(
        `The limit on address space (ulimit -v ${limit}) leaves too little to run the target. Lift it: most of what allocfuzz reserves is never used.`,
      );
}

/** Obtains memory that allocfuzz itself needs, so that a refusal is not taken for the target's crash. */
export function reserve<T>(what: string, obtain: () => T): T {
  try {
    return obtain();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw (
      blameAddressLimit(error.message) ??
      new InputError(`The system refused ${what} (${error.message}). Free some memory, or lift its limits.`)
    );
  }
}
