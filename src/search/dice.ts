import seedrandom from 'seedrandom';

/** The random choices of one case. */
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
    const roll = this.fraction();
    if (roll < 0.3) return 0;
    if (roll < 0.55) return roll < 0.43 ? -1 : 1;
    if (roll < 0.8) return -this.pick([4, 8, 8, 16, 16, 24, 32]) + this.pick([0, 0, 0, 1, -1]);
    return this.between(-32, 16);
  }

  /** What a header and rounding may take from a gap. */
  overhead(): number {
    return this.chance(0.7) ? this.pick([0, 4, 8, 8, 16, 16, 24, 32, 32, 48, 64]) : this.between(1, 40);
  }
}
