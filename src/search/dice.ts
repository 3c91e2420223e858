import seedrandom from 'seedrandom';

/** The golden ratio in 32 bits. Adding it visits every number, with neighbours far apart. */
const STRIDE = 0x9e3779b9 | 0;

/** Makes every bit of the result depend on every bit of `value`. No two values give the same. */
function scramble(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  const twice = Math.imul(once ^ (once >>> 15), 0x735a2d97);
  return twice ^ (twice >>> 15);
}

/** Gives the dice for each number in the stream of this name. */
export function diceOfStream(name: string): (index: number) => Dice {
  const key = seedrandom.alea(name).int32();
  return (index) => new Dice(scramble(key + scramble(index)));
}

/**
 * The random choices of one case. Most of them only need each branch to come often, and say which is the commoner
 * with `sometimes`, `evenly` or `mostly`. A probability that rests on a reason is a named constant, with that reason.
 */
export class Dice {
  private count = 0;
  private readonly key: number;

  constructor(seed: number) {
    this.key = scramble(seed);
  }

  /**
   * From 0 up to, but not including, 1. A library's generator takes longer to seed than a short case takes to play,
   * so this scrambles a counter.
   */
  fraction(): number {
    this.count = (this.count + STRIDE) | 0;
    return (scramble(scramble(this.count) ^ this.key) >>> 0) / 2 ** 32;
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
