import { type CaseFile, formatFor, saveHeap, saveOps } from '../corpus/case-format.js';
import { type CaseStore, pathField, targetField } from '../corpus/corpus.js';
import type { TargetInfo } from '../engine/engine.js';
import { InputError } from '../input-error.js';
import { emptyTally, type Tally } from '../model/outcome.js';
import type { FileCoverage } from '../model/subject.js';
import type { Violation } from '../model/violation.js';
import { noTimeSpent, type TimeSpent } from '../search/time-spent.js';
import type { TargetSpec } from '../targets/spec.js';
import type { Relaxation } from './defaults/unmet-defaults.js';
import { type Finding, unconfirmed } from './diagnose.js';

/** A target under the flags that something was found with: the user's, and those that the run had assumed by then. */
export type Setting = Pick<Verdict, 'spec' | 'info' | 'seed'>;

export interface SavedFinding extends Finding, Pick<Setting, 'spec' | 'info'> {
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
  readonly spec: TargetSpec;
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
  /** Summed over the workers. It differs from run to run, so no report holds it. */
  readonly timeSpent: TimeSpent;
  /** The gravest first. */
  findings: SavedFinding[];
  /** The unmet defaults that the run looked past, apart from any in `findings`. */
  alsoFound: SavedFinding[];
  /** The flags under which a search found nothing, if those excuse every finding. */
  passesWith?: { readonly flags: Relaxation; readonly runs: number };
  elapsedMs: number;
  interrupted: boolean;
  coverage?: FileCoverage[];
  readonly notes: string[];
}

export function emptyVerdict(spec: TargetSpec): Verdict {
  return {
    spec,
    runs: 0,
    replayed: 0,
    tally: emptyTally(),
    timeSpent: noTimeSpent(),
    findings: [],
    alsoFound: [],
    elapsedMs: 0,
    interrupted: false,
    notes: [...(spec.warnings ?? [])],
  };
}

export function nameOf({ info, spec }: Verdict): string {
  return info?.name ?? spec.name;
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
export function withoutOps(violation: Violation, heap = { base: 64, size: 4096 }): Finding {
  return unconfirmed({ violation, case: { heap, ops: [] } });
}

/** The case file for a finding, if it were to be kept in `folder`. */
export function caseFileFor(finding: Finding, { spec, seed, info }: Setting, folder: string): CaseFile {
  const { kind, message, promisedGap, probe } = finding.violation;
  // A build that was 32-bit only for want of a native one must be so on any other machine too.
  const is32Bit = info?.build?.compiled === 'native' && info.declarations.sizeBits === 32;
  const options = { ...spec.overrides, ...(is32Bit && { bits: 32 as const }), timeout: spec.timeout };
  const head = {
    format: formatFor(finding.case, options),
    target: targetField(spec.sources, folder),
    options,
    directory: options.cflags === undefined ? undefined : pathField(spec.directory ?? '.', folder) || '.',
    seed,
    violation: { kind, message, promisedGap, probe },
    flaky: finding.flaky || undefined,
    knownToFail: finding.knownToFail,
    heap: saveHeap(finding.case.heap),
  };
  // Through JSON, so that the object is just what its file would give.
  return { ...JSON.parse(JSON.stringify(head)), ops: saveOps(finding.case) };
}

/** Saves the case if there is a corpus. A failure to save must not lose the finding. */
export function keep(
  finding: Finding,
  setting: Setting,
  corpus: CaseStore | undefined,
  foundAfterMs = 0,
  shrinkMs = 0,
): SavedFinding {
  const saved = caseFileFor(finding, setting, corpus?.folder ?? '.');
  const { spec, info } = setting;
  const kept = {
    ...finding,
    spec,
    info,
    saved,
    foundAfterMs,
    shrinkMs,
    selfContained: saved.target !== undefined,
  };
  try {
    return { ...kept, file: corpus?.save(saved) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { ...kept, warning: error.message };
  }
}
