import { nameOf, type Verdict } from '../campaign/verdict.js';
import { writeAtomically } from '../corpus/write-atomically.js';
import { plural } from '../model/describe.js';
import { totalCalls } from '../model/outcome.js';
import { junitXml } from '../report/junit.js';
import { printable } from '../report/plain-text.js';
import { resultOf } from '../report/result.js';
import { verdictText } from '../report/verdict-text.js';
import { outputColors } from './colour.js';

const PROGRESS_AFTER_MS = 500;
const CLEAR_LINE = '\r\x1b[K';

/** Everything that a command which judges targets prints, and its exit status. */
export class Output {
  private readonly verdicts: Verdict[] = [];
  private readonly colors = outputColors();
  private readonly started = performance.now();
  private showsProgress = false;

  constructor(
    private readonly flags: { json?: boolean; junit?: string },
    private readonly signal: AbortSignal,
  ) {}

  readonly progress = (verdict: Verdict, activity: string): void => {
    const elapsed = performance.now() - this.started;
    if (!process.stderr.isTTY || process.env.TERM === 'dumb' || elapsed < PROGRESS_AFTER_MS) return;
    const done = `${plural(verdict.runs, 'case')}, ${plural(totalCalls(verdict.tally), 'call')}`;
    const line = `${printable(nameOf(verdict))}: ${activity}, ${done}, ${Math.floor(elapsed / 1000)} s`;
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
    this.showsProgress = true;
  };

  add(verdict: Verdict): void {
    this.clearProgress();
    if (!this.flags.json)
      console.log(`${this.verdicts.length > 0 ? '\n' : ''}${verdictText(verdict, this.colors)}`);
    this.verdicts.push(verdict);
  }

  clearProgress(): void {
    if (this.showsProgress) process.stderr.write(CLEAR_LINE);
    this.showsProgress = false;
  }

  finish(): void {
    const { json, junit } = this.flags;
    const failed = this.verdicts.filter(({ findings }) => findings.length > 0).length;
    const results = json || junit ? this.verdicts.map(resultOf) : [];
    if (json) console.log(JSON.stringify({ ok: failed === 0, results }));
    else if (this.verdicts.length > 1)
      console.log(`\n${this.verdicts.length - failed} passed, ${failed} failed`);
    if (junit) writeAtomically(junit, junitXml(results));
    process.exitCode = failed > 0 ? 1 : this.signal.aborted ? Number(this.signal.reason) : 0;
  }
}
