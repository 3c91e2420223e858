import type { Failing } from '../search/shrink/progress.js';
import { combine, DEFAULTS, defaultOf, type Relaxation } from './defaults/unmet-defaults.js';
import type { Diagnosis } from './diagnose.js';
import { DistinctFaults, isAftermath, looksAlike } from './distinct-faults.js';
import type { Finding } from './verdict.js';

function gravity({ unless }: Finding): number {
  return unless ? DEFAULTS.indexOf(defaultOf(unless)) : -1;
}

/** What a campaign has found, and the flags that it needs to look past the unmet defaults among that. */
export class Findings {
  readonly all: Finding[] = [];
  /** The findings that the search can still run into. */
  private faults = new DistinctFaults();
  private hang = false;

  get hasPlainFault(): boolean {
    return this.all.some(({ unless }) => !unless);
  }

  get mayHangAgain(): boolean {
    return this.hang;
  }

  get neededFlags(): Relaxation {
    return combine(this.all.flatMap(({ unless }) => unless ?? []));
  }

  /** Faults that no flag excuses come first. */
  get gravestFirst(): Finding[] {
    return this.all.toSorted((a, b) => gravity(a) - gravity(b));
  }

  worthShrinking(found: Failing): boolean {
    return !(this.hang && found.violation.kind === 'hang') && this.faults.worthShrinking(found);
  }

  isKnown(shrunk: Failing): boolean {
    return this.faults.has(shrunk);
  }

  /** Notes a diagnosis that is not known. Gives its finding, unless it only shows that an earlier one goes further. */
  add(diagnosis: Diagnosis, toFinding: () => Finding): Finding | undefined {
    const { all } = this;
    const { unless } = diagnosis;
    this.expect(diagnosis);
    const isSameDefault = (earlier: Finding): boolean =>
      Boolean(unless && earlier.unless && defaultOf(earlier.unless) === defaultOf(unless));
    const same = all.findIndex((earlier) => isSameDefault(earlier) && looksAlike(earlier, diagnosis));
    if (same >= 0) {
      all[same] = { ...all[same], unless: combine([all[same].unless ?? {}, unless ?? {}]) };
      return undefined;
    }
    const finding = toFinding();
    const superseded = all.findIndex(
      (earlier) => !unless && !earlier.unless && isAftermath(finding, earlier),
    );
    all[superseded < 0 ? all.length : superseded] = finding;
    return finding;
  }

  /** The search goes on under {@link neededFlags}, so whatever looks like an unmet default from now on is new. */
  lookPast(): void {
    this.faults = new DistinctFaults();
    this.hang = false;
    for (const finding of this.all) if (!finding.unless) this.expect(finding);
  }

  private expect(shrunk: Failing): void {
    this.faults.add(shrunk);
    this.hang ||= shrunk.violation.kind === 'hang';
  }
}
