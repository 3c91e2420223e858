import type { FailingCase } from '../model/violation.js';
import { combine, DEFAULTS, defaultOf, type Relaxation } from './defaults/unmet-defaults.js';
import type { Finding } from './diagnose.js';
import { DistinctFaults, isAftermath, looksAlike } from './distinct-faults.js';
import type { SavedFinding } from './verdict.js';

function gravity({ unless }: SavedFinding): number {
  return unless ? DEFAULTS.indexOf(defaultOf(unless)) : -1;
}

/** What a campaign has found, and the flags that it needs to look past the unmet defaults among that. */
export class Findings {
  readonly all: SavedFinding[] = [];
  /** The findings that the search can still run into. */
  private faults = new DistinctFaults();
  private hang = false;

  /** With `keepsEach`, faults that one flag excuses are still told apart. */
  constructor(private readonly keepsEach: boolean) {}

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
  get gravestFirst(): SavedFinding[] {
    return this.all.toSorted((a, b) => gravity(a) - gravity(b));
  }

  worthShrinking(found: FailingCase): boolean {
    return !(this.hang && found.violation.kind === 'hang') && this.faults.worthShrinking(found);
  }

  isKnown(shrunk: FailingCase): boolean {
    return this.faults.has(shrunk);
  }

  /** Notes and saves a finding that is not known. Gives undefined if it only shows that an earlier one goes further. */
  add(finding: Finding, save: () => SavedFinding): SavedFinding | undefined {
    const { all } = this;
    const { unless } = finding;
    this.expect(finding);
    const same = all.findIndex(
      (earlier) =>
        unless &&
        earlier.unless &&
        defaultOf(earlier.unless) === defaultOf(unless) &&
        (!this.keepsEach || looksAlike(earlier, finding)),
    );
    if (unless && same >= 0) {
      // The smaller size is the more telling case. For the rest it is the first, which differs from the true default.
      const shown = unless.maxSize === undefined ? all[same] : save();
      all[same] = { ...shown, unless: combine([all[same].unless ?? {}, unless]) };
      return undefined;
    }
    const saved = save();
    const superseded = all.findIndex((earlier) => !unless && !earlier.unless && isAftermath(saved, earlier));
    all[superseded < 0 ? all.length : superseded] = saved;
    return saved;
  }

  /** The search goes on under {@link neededFlags}, so whatever looks like an unmet default from now on is new. */
  lookPast(): void {
    this.faults = new DistinctFaults();
    this.hang = false;
    for (const finding of this.all) if (!finding.unless) this.expect(finding);
  }

  private expect(shrunk: FailingCase): void {
    this.faults.add(shrunk);
    this.hang ||= shrunk.violation.kind === 'hang';
  }
}
