import { explain } from '../campaign/diagnose.js';
import { caseFor, replayInput } from '../campaign/replay.js';
import type { Input } from '../corpus/read-input.js';
import { plural } from '../model/describe.js';
import { causeLines } from '../report/failure-text.js';
import type { ReportInput } from '../report/html/report-input.js';
import { commandFor } from '../report/replay-command.js';
import { titleOf } from '../report/title.js';
import type { TargetSpec } from '../targets/spec.js';

/** Replays a case or trace with all that a page shows. Gives undefined if it was interrupted. */
export async function replayForReport(
  input: Input,
  spec: TargetSpec,
  signal: AbortSignal,
): Promise<ReportInput | undefined> {
  let recorded: Pick<ReportInput, 'case' | 'outcome'> | undefined;
  const verdict = await replayInput(input, spec, signal, async (engine, { findings: [found] }) => {
    if (found?.violation.kind === 'hang') return;
    recorded = await explain(engine, found?.case ?? (await caseFor(input, engine)), 'layouts');
  });
  const [found] = verdict.findings;
  // A flaky failure may not show again, and a vacuous run has no violation of its own.
  const shown =
    found && found.violation.kind !== 'vacuous' && !recorded?.outcome.violation ? found : recorded;
  if (verdict.interrupted || !shown) return undefined;
  const notes = [...verdict.notes];
  if (input.type === 'trace' && input.trace.skippedFrees > 0) {
    notes.push(`Skipped ${plural(input.trace.skippedFrees, 'free')} of blocks from before the recording.`);
  }
  if (input.type === 'case' && input.saved.violation && !shown.outcome.violation) {
    notes.push(
      `This case was saved for a violation (${input.saved.violation.kind}) that it no longer shows.`,
    );
  }
  const replayCommand = found && commandFor(found);
  return {
    target: titleOf(verdict),
    ownsMemory: verdict.info && verdict.info.heapSource !== 'given',
    causes: found && causeLines(found),
    case: shown.case,
    outcome: shown.outcome,
    replayCommand,
    notes,
  };
}
