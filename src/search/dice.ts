import seedrandom from 'seedrandom';

/**
 * The random choices of one case. Most of them only need each branch to come often, and say which is the commoner
 * with `sometimes`, `evenly` or `mostly`. A probability that rests on a reason is a named constant, with that reason.
 */
export class Dice {
  /** From 0 up to, but not including, 1. */
  readonly fraction: () => number;

  constructor(seed: number) {
    // Text, as the generator takes a number for its raw state, and close seeds would start out alike.
    this.fraction = seedrandom.xor128(seed.toString(36));
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  sometimes(): boolean {
    return this.chance(0.3);
  }

  evenly(): boolean {
    return this.chance(0.5);
  }

  mostly(): boolean {
    return this.chance(0.7);
  }

  /** Both ends included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.fraction() * (high - low + 1));
  }

  /** Each order of magnitude from `low` to `high` is as likely as any other. */
  magnitude(low: number, high: number): number {
    return Math.floor(low * ((Math.max(low, high) + 1) / low) ** this.fraction());
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.fraction() * items.length)];
  }

  /** Mostly 0, else a few bytes or a likely header, in either direction. */
  nudge(): number {
    if (this.sometimes()) return 0;
    if (this.sometimes()) return this.pick([-1, 1]);
    return this.evenly()
      ? this.pick([0, 0, 0, 1, -1]) - this.pick([4, 8, 8, 16, 16, 24, 32])
      : this.between(-32, 16);
  }

  /** What a header and rounding may take from a gap. */
  overhead(): number {
    return this.mostly() ? this.pick([0, 4, 8, 8, 16, 16, 24, 32, 32, 48, 64]) : this.between(1, 40);
  }
}
