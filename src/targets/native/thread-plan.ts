import { isObject } from '../sources.js';
import type { Build } from './build.js';
import type { PreparedLibrary } from './elf.js';
import { prototypeOf } from './prototypes.js';

/** The functions that a target wants each thread to call first and last. */
interface ThreadEntries {
  readonly start?: string;
  readonly end?: string;
}

/** How a target is run with threads. */
export interface ThreadPlan {
  readonly count: number;
  readonly preempts: boolean;
  readonly library: string;
  readonly entries: ThreadEntries;
  readonly notes: readonly string[];
}

const START = /^([a-z]\w*?)_?thread_?(?:init|initiali[sz]e|start|attach)$/i;
const END = /^([a-z]\w*?)_?thread_?(?:end|finali[sz]e|fini|done|deinit|exit|detach)$/i;

/** Either of `af_thread_start` and `af_thread_end`, or else a pair such as `x_thread_init` and `x_thread_done`. */
export function findThreadEntries(exports: ReadonlySet<string>, code: string): ThreadEntries {
  const [start, end] = ['af_thread_start', 'af_thread_end'].map((name) =>
    exports.has(name) ? name : undefined,
  );
  if (start || end) return { start, end };
  const parametersOf = (name: string): readonly string[] => prototypeOf(name, code)?.parameters ?? [];
  // One that takes a pointer is a key's destructor. A flag gets 0.
  const ends = [...exports].filter((name) => END.test(name) && !parametersOf(name).join().includes('*'));
  for (const name of exports) {
    const stem = START.exec(name)?.[1];
    const partner = stem && ends.find((other) => END.exec(other)?.[1] === stem);
    if (partner && parametersOf(name).length === 0) return { start: name, end: partner };
  }
  return {};
}

/** Code that reports nothing would spin for ever on a lock whose holder is paused, so all of it must be compiled here. */
function whyNotPreempted({ recipe, files }: Build, { imports }: PreparedLibrary): string | undefined {
  if (recipe.sanitize) return 'To find races, leave out --sanitize';
  const isPartlyBuilt = files.length === 0 || [...recipe.sources, ...recipe.flags].some(isObject);
  if (isPartlyBuilt) return 'To find races, name the sources in place of what is built already';
  return imports.includes('af_moved')
    ? 'An allocator that moves blocks cannot be checked otherwise'
    : undefined;
}

/** Undefined for one thread. */
export function planThreads(count: number, built: Build, library: PreparedLibrary): ThreadPlan | undefined {
  if (count === 1) return undefined;
  const entries = findThreadEntries(library.exports, built.code);
  const obstacle = whyNotPreempted(built, library);
  const isGuessed = entries.start && !entries.start.startsWith('af_');
  const notes = [
    ...(isGuessed ? [`Each new thread calls ${entries.start} first, and ${entries.end} when it ends.`] : []),
    ...(obstacle ? [`Threads take turns between calls, and no call is preempted. ${obstacle}.`] : []),
  ];
  return { count, preempts: !obstacle, library: built.library, entries, notes };
}

const IN_SOURCE =
  /\b(pthread_(mutex|spin|rwlock|key|once)\w*|mtx_lock|_Atomic|atomic_\w+|__atomic_\w+|__sync_\w+|_?_?[tT]hread_local|__thread|std::(\w*mutex|atomic)|Mutex|Atomic[A-Z]\w+)\b/;
const IN_IMPORTS = /^(pthread_(mutex_lock|spin_lock|key_create|once)|mtx_lock|__tls_get_addr)$/;

/** Whether a target has locks, atomics or thread-locals. Imports speak only without source, as Rust's std has them all. */
export function looksThreadSafe(code: string, imports: readonly string[]): boolean {
  return code ? IN_SOURCE.test(code) : imports.some((name) => IN_IMPORTS.test(name));
}
