import { type CaseFile, saveOps } from '../corpus/case-format.js';
import { type CaseStore, pathField, targetField } from '../corpus/corpus.js';
import type { TargetInfo } from '../engine/engine.js';
import { InputError } from '../input-error.js';
import { emptyTally, type Tally } from '../model/outcome.js';
import type { FileCoverage } from '../model/subject.js';
import type { Violation } from '../model/violation.js';
import { formatNeededFor } from '../targets/overrides.js';
import type { Relaxation } from './defaults/unmet-defaults.js';
import { type Diagnosis, undiagnosed } from './diagnose.js';
import type { TargetHandle } from './handle.js';

/** A target under the flags that something was found with: the user's, and those that the run had assumed by then. */
export type Setting = Pick<Verdict, 'handle' | 'info' | 'seed'>;

export interface Finding extends Diagnosis, Pick<Setting, 'handle' | 'info'> {
  readonly saved: CaseFile;
  /** Where the case or trace is; absent if it was not saved. */
  readonly file?: string;
  /** Whether `file` names this very target, so that it replays with no further arguments. */
  readonly selfContained?: boolean;
  /** Why it could not be saved. */
  readonly warning?: string;
  readonly foundAfterMs: number;
  readonly shrinkMs: number;
}

/** All that one campaign or replay learned of one target. The reports are views of this. */
export interface Verdict {
  readonly handle: TargetHandle;
  /** Absent if the target never loaded. */
  info?: TargetInfo;
  seed?: string;
  /** The case or trace, for a replay. */
  input?: { readonly file?: string; readonly isTrace: boolean; readonly skippedFrees: number };
  /** Generated or replayed cases. */
  runs: number;
  /** Saved cases that were replayed before the search. */
  replayed: number;
  readonly tally: Tally;
  /** The gravest first. */
  findings: Finding[];
  /** The unmet defaults that the run looked past, apart from any in `findings`. */
  alsoFound: Finding[];
  /** The flags under which a search found nothing, if those excuse every finding. */
  passesWith?: { readonly flags: Relaxation; readonly runs: number };
  elapsedMs: number;
  interrupted: boolean;
  coverage?: FileCoverage[];
  readonly notes: string[];
}

export function emptyVerdict(handle: TargetHandle): Verdict {
  return {
    handle,
    runs: 0,
    replayed: 0,
    tally: emptyTally(),
    findings: [],
    alsoFound: [],
    elapsedMs: 0,
    interrupted: false,
    notes: [],
  };
}

export function nameOf({ info, handle }: Verdict): string {
  return info?.name ?? handle.name;
}

/** A trace of which more than this share was refused or skipped is not called a pass. */
const MOST_UNSERVED = 0.05;

export function isPartial({ input, tally, findings }: Verdict): boolean {
  const unserved = tally.refused + tally.skipped;
  return (
    Boolean(input?.isTrace) &&
    findings.length === 0 &&
    unserved > MOST_UNSERVED * (tally.served + tally.refused)
  );
}

/** A failure that no operation is needed for. */
export function withoutOps(violation: Violation, heap = { base: 64, size: 4096 }): Diagnosis {
  return undiagnosed({ violation, case: { heap, ops: [] } });
}

/** The case file for a diagnosis, if it were to be kept in `folder`. */
export function caseFileFor(diagnosis: Diagnosis, { handle, seed }: Setting, folder: string): CaseFile {
  const { kind, message, promisedGap, probe } = diagnosis.violation;
  const options = { ...handle.overrides, timeout: handle.timeout };
  const head = {
    format: formatNeededFor(options),
    target: targetField(handle.sources, folder),
    options,
    directory: options.cflags === undefined ? undefined : pathField(handle.directory, folder) || '.',
    seed,
    violation: { kind, message, promisedGap, probe },
    flaky: diagnosis.flaky || undefined,
    knownToFail: diagnosis.knownToFail,
    heap: diagnosis.case.heap,
  };
  // Through JSON, so that the object is just what its file would give.
  return { ...JSON.parse(JSON.stringify(head)), ops: saveOps(diagnosis.case) };
}

/** Saves the case if there is a corpus. A failure to save must not lose the finding. */
export function keep(
  diagnosis: Diagnosis,
  setting: Setting,
  corpus: CaseStore | undefined,
  foundAfterMs = 0,
  shrinkMs = 0,
): Finding {
  const saved = caseFileFor(diagnosis, setting, corpus?.folder ?? '.');
  const { handle, info } = setting;
  const finding = {
    ...diagnosis,
    handle,
    info,
    saved,
    foundAfterMs,
    shrinkMs,
    selfContained: saved.target !== undefined,
  };
  try {
    return { ...finding, file: corpus?.save(saved) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { ...finding, warning: error.message };
  }
}
