import picocolors from 'picocolors';
import { isPartial, nameOf, type SavedFinding, type Verdict } from '../campaign/verdict.js';
import type { CaseFile } from '../corpus/case-format.js';
import type { OpKind } from '../model/operations.js';
import { totalCalls } from '../model/outcome.js';
import type { FileCoverage } from '../model/subject.js';
import type { ViolationKind } from '../model/violation.js';
import { type CheckOff, checksOff } from './checks-off.js';
import { failureText } from './failure-text.js';
import { flagWords } from './replay-command.js';
import { verdictText } from './verdict-text.js';

export interface Failure {
  kind: ViolationKind;
  message: string;
  /** Search time until it was found, and the time to shrink and confirm it. */
  foundAfterMs: number;
  shrinkMs: number;
  /** It did not fail on every run. */
  flaky: boolean;
  /** The flags under which it is legal or never arises, such as `['--align', '4']`. Absent for a plain fault. */
  unless?: string[];
  /** Absent if it was not saved. */
  caseFile?: string;
  case: CaseFile;
  /** The failure as the command line prints it, without colour. */
  report: string;
}

/** What `check` and `replay` give, and each entry of `results` in the command line's JSON. */
export interface Result {
  target: string;
  ok: boolean;
  seed?: string;
  /** The file that was replayed. */
  input?: string;
  /** The cases that were run, and the calls that were checked in them. */
  runs: number;
  ops: number;
  elapsedMs: number;
  /** The run was stopped before its end. */
  interrupted: boolean;
  /** A trace broke no promise, but more than 5% of its requests were refused or skipped. */
  partial: boolean;
  /** The gravest finding; with `keepGoing`, all of them, the gravest first. */
  failures: Failure[];
  /** The other findings, which the run looked past. */
  alsoFound?: Failure[];
  /** Present if every finding has an `unless`, and a search under all those flags found nothing. */
  passesWith?: string[];
  exercised: {
    calls: Partial<Record<OpKind, number>>;
    served: number;
    refused: number;
    /** Operations that did not apply, and a trace's frees of blocks from before its recording. */
    skipped: number;
    /** How many of the cases came from `fc.commands`. */
    commandSequences?: number;
    peakLiveBlocks: number;
    /** From 0 to 1. */
    peakFill: number;
  };
  checksOff: CheckOff[];
  coverage?: FileCoverage[];
  /** The whole result as the command line prints it, without colour. */
  report: string;
}

const plain = picocolors.createColors(false);

function tenths(milliseconds: number): number {
  return Math.round(milliseconds * 10) / 10;
}

function failureOf(finding: SavedFinding, verdict: Verdict): Failure {
  const { violation, foundAfterMs, shrinkMs, flaky, unless, file, saved } = finding;
  return {
    kind: violation.kind,
    message: violation.message,
    foundAfterMs: tenths(foundAfterMs),
    shrinkMs: tenths(shrinkMs),
    flaky,
    unless: unless && flagWords(unless),
    caseFile: file,
    case: saved,
    report: failureText(finding, verdict, plain),
  };
}

export function resultOf(verdict: Verdict): Result {
  const { tally, info, input, findings, seed, runs, interrupted, coverage } = verdict;
  const { calls, served, refused, commandSequences, peakLiveBlocks, peakFill } = tally;
  const skipped = input ? tally.skipped + input.skippedFrees : 0;
  return {
    target: nameOf(verdict),
    ok: findings.length === 0,
    seed,
    input: input?.file,
    runs,
    ops: totalCalls(tally),
    elapsedMs: tenths(verdict.elapsedMs),
    interrupted,
    partial: isPartial(verdict),
    failures: findings.map((finding) => failureOf(finding, verdict)),
    alsoFound: verdict.alsoFound.map((finding) => failureOf(finding, verdict)),
    passesWith: verdict.passesWith && flagWords(verdict.passesWith.flags),
    exercised: { calls, served, refused, skipped, commandSequences, peakLiveBlocks, peakFill },
    checksOff: info && tally.heapsAccepted > 0 ? checksOff(info, tally.methods) : [],
    coverage,
    report: verdictText(verdict, plain),
  };
}
