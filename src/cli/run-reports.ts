import { extname } from 'node:path';
import { explain } from '../campaign/diagnose.js';
import type { SavedFinding, Verdict } from '../campaign/verdict.js';
import { Interrupted } from '../engine/engine.js';
import { openEngine } from '../engine/open-engine.js';
import { InputError } from '../input-error.js';
import { causeLines } from '../report/failure-text.js';
import { writeReport } from '../report/html/index.js';
import { commandFor } from '../report/replay-command.js';
import { titleOf } from '../report/title.js';
import { refuseInputName } from './overwrite.js';

/** Writes the pages of `run --report`: beside each case, or to the named file and then to numbered ones. */
export class RunReports {
  private written = 0;

  constructor(
    private readonly destination: string | true,
    private readonly signal: AbortSignal,
  ) {
    if (destination !== true) refuseInputName('--report', destination);
  }

  async write(verdict: Verdict): Promise<void> {
    for (const finding of [...verdict.findings, ...verdict.alsoFound]) {
      const file = this.fileFor(finding);
      if (file === undefined) continue;
      try {
        await writeReport(file, {
          target: titleOf(verdict),
          ownsMemory: finding.info && finding.info.heapSource !== 'given',
          causes: causeLines(finding),
          ...(await withLayouts(finding, this.signal)),
          replayCommand: commandFor(finding),
        });
        verdict.notes.push(`Report: ${file}`);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        verdict.notes.push(error.message);
      }
    }
  }

  private fileFor({ file }: SavedFinding): string | undefined {
    const { destination } = this;
    if (destination === true) return file?.replace(/\.json$/, '.html');
    const extension = extname(destination);
    return ++this.written === 1
      ? destination
      : `${destination.slice(0, destination.length - extension.length)}-${this.written}${extension}`;
  }
}

async function withLayouts(
  finding: SavedFinding,
  signal: AbortSignal,
): Promise<Pick<SavedFinding, 'case' | 'outcome'>> {
  const { spec, info } = finding;
  const asFound = { case: finding.case, outcome: finding.outcome };
  if (!info || !finding.outcome.tally.methods.includes('walk') || finding.violation.kind === 'hang')
    return asFound;
  try {
    const engine = await openEngine(spec, signal);
    const again = await explain(engine, finding.case, 'layouts').finally(() => engine.close());
    return again.outcome.violation ? again : asFound;
  } catch (error) {
    if (error instanceof Interrupted) return asFound;
    throw error;
  }
}
