import { nameOf, type SavedFinding, type Verdict } from '../campaign/verdict.js';
import { writeAtomically } from '../corpus/write-atomically.js';
import { plural } from '../model/describe.js';
import { totalCalls } from '../model/outcome.js';
import { junitXml } from '../report/junit.js';
import { resultOf } from '../report/result.js';
import { slownessText } from '../report/slowness-text.js';
import { lookingPastText } from '../report/unmet-default-text.js';
import { verdictText } from '../report/verdict-text.js';
import { outputColors } from './colour.js';
import { refuseInputName } from './overwrite.js';
import { ProgressLine } from './progress-line.js';

const PROGRESS_AFTER_MS = 500;
const SLOW_START_MS = 3000;
const SLOW_START = 'Starting. A first build can take a minute for 32-bit C++; it is then cached.';

/** Everything that a command which judges targets prints, and its exit status. */
export class Output {
  private readonly verdicts: Verdict[] = [];
  private readonly colors = outputColors();
  private readonly started = performance.now();
  private readonly line = new ProgressLine();
  private slowStart?: NodeJS.Timeout;
  private hasExplainedSlowness = false;

  constructor(
    private readonly flags: { json?: boolean; junit?: string },
    private readonly signal: AbortSignal,
  ) {
    if (flags.junit) refuseInputName('--junit', flags.junit);
  }

  /** A target is about to be loaded. Its build reports no progress, so a long silence is explained. */
  begin(): void {
    this.hasExplainedSlowness = false;
    this.slowStart = setTimeout(() => this.line.show(SLOW_START), SLOW_START_MS).unref();
  }

  readonly progress = (verdict: Verdict, activity: string): void => {
    clearTimeout(this.slowStart);
    const elapsed = performance.now() - this.started;
    if (elapsed < PROGRESS_AFTER_MS) return;
    const slowness = this.hasExplainedSlowness ? undefined : slownessText(verdict);
    if (slowness) this.remark(slowness);
    this.hasExplainedSlowness ||= slowness !== undefined;
    const done = `${plural(verdict.runs, 'case')}, ${plural(totalCalls(verdict.tally), 'call')}`;
    this.line.show(`${nameOf(verdict)}: ${activity}, ${done}, ${Math.floor(elapsed / 1000)} s`);
  };

  readonly unmetDefault = (finding: SavedFinding, verdict: Verdict): void =>
    this.remark(lookingPastText(finding, verdict));

  add(verdict: Verdict): void {
    clearTimeout(this.slowStart);
    this.line.clear();
    if (!this.flags.json)
      console.log(`${this.verdicts.length > 0 ? '\n' : ''}${verdictText(verdict, this.colors)}`);
    this.verdicts.push(verdict);
  }

  /** An error has ended the command. What was judged before it still reaches CI. */
  abandon(): void {
    clearTimeout(this.slowStart);
    this.line.clear();
    if (this.verdicts.length > 0) this.writeJunit();
  }

  finish(): void {
    const failed = this.verdicts.filter(({ findings }) => findings.length > 0).length;
    if (this.flags.json)
      console.log(JSON.stringify({ ok: failed === 0, results: this.verdicts.map(resultOf) }));
    else if (this.verdicts.length > 1)
      console.log(`\n${this.verdicts.length - failed} passed, ${failed} failed`);
    this.writeJunit();
    process.exitCode = failed > 0 ? 1 : this.signal.aborted ? Number(this.signal.reason) : 0;
  }

  /** On standard error, so that standard output is one report, which is the same on every run. */
  private remark(text: string): void {
    this.line.clear();
    if (!this.flags.json) console.error(text);
  }

  private writeJunit(): void {
    const { junit } = this.flags;
    if (junit) writeAtomically(junit, junitXml(this.verdicts.map(resultOf)));
  }
}
