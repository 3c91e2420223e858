import { heapWithRegions } from './arena.js';
import { type CallJournal, CaseRun, type Probes } from './case-run.js';
import type { Case } from './operation.js';
import type { Outcome } from './outcome.js';
import { Recorder } from './recorder.js';
import { StoreFinder, storeDuringCreate } from './store-finder.js';
import type { ByteWatch, Subject } from './subject.js';

export interface RunOptions {
  /** Keep a timeline of the calls, and with `'layouts'` of `walk` too. Also finds what damaged a canary. */
  readonly record?: 'calls' | 'layouts';
  /** Default: `'all'`. */
  readonly probes?: Probes;
}

export interface RunHooks {
  readonly journal?: CallJournal;
  /** Gives the run to whoever may have to interrupt it. */
  readonly starting?: (run: CaseRun) => void;
}

/** Checks one case of concrete operations. */
export function runCase(
  subject: Subject,
  given: Case,
  options: RunOptions = {},
  hooks: RunHooks = {},
): Outcome {
  const { ops, names } = given;
  const heap = heapWithRegions(given);
  const once = (recorder: Recorder | undefined, on = subject): Outcome => {
    const run = new CaseRun(on, heap, {
      names,
      probes: options.probes,
      recorder,
      journal: hooks.journal,
      timed: hooks.starting !== undefined,
    });
    hooks.starting?.(run);
    return run.run((session) => {
      for (const op of ops) session.apply(op);
    });
  };
  const layoutsOver = options.record === 'layouts' ? ops.length : undefined;
  const outcome = once(options.record && new Recorder(layoutsOver));
  const { violation } = outcome;
  if (!options.record || violation?.kind !== 'canary' || !violation.range || !violation.bytes) return outcome;

  const damaged = { address: violation.range.start, byte: violation.bytes.expected[0] };
  const watcher = new Recorder(undefined, damaged);
  if (once(watcher).violation?.message !== violation.message) return outcome;
  // A block's byte that no call changed was wrong when the block arrived there.
  if (!watcher.culprit && !violation.isGuard) return outcome;
  const { step, call, sideCall } = watcher.culprit ?? { step: -1, call: 'create()', sideCall: 'create' };

  const findStore = (watch: ByteWatch): string | undefined => {
    if (!watcher.culprit) return storeDuringCreate(watch, heap, subject.declarations.zeroedHeap);
    const finder = new StoreFinder(damaged, step, watch);
    const again = once(finder, { ...subject, open: watch.open });
    // A call that faults leaves the watch on.
    watch.stop();
    return again.violation?.message === violation.message ? finder.place?.() : undefined;
  };
  const store = subject.watchByte && findStore(subject.watchByte(damaged.address));
  const message = `during ${call}, ${violation.message}${store ? `; the store was ${store}` : ''}`;
  return { ...outcome, violation: { ...violation, message, culprit: step, sideCall } };
}
