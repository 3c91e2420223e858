import type { Size } from '../model/operation.js';
import type { Dice } from './dice.js';

const MOST_LEARNED = 1024;
const MOST_CANDIDATES = 16384;
const LIKELY_HEADER = 64;
const UNIT_SHIFTS = [2, 3, 4, 5, 6, 8, 12];

/** Numbers that the target's own code cares about: mined from it, or learned from what it compares. */
export class Dictionary {
  private readonly learned: number[] = [];
  /** The first case to suggest each value. One that a second case suggests too is no accident of layout. */
  private readonly candidates = new Map<number, number>();
  private readonly known = new Set<number>();

  constructor(private readonly mined: readonly number[]) {}

  get isEmpty(): boolean {
    return this.mined.length + this.learned.length === 0;
  }

  draw(dice: Dice): number {
    const { mined, learned } = this;
    if (learned.length === 0 || (mined.length > 0 && dice.chance(0.4))) return dice.pick(mined);
    // The newest come from the code that was reached last.
    return dice.chance(0.5)
      ? dice.pick(learned)
      : learned[learned.length - dice.magnitude(1, learned.length)];
  }

  /** Works out, from the comparisons during a request of `size`, the sizes that would have made them equal. */
  learn(comparisons: readonly Size[], size: number, caseNumber: number): number[] {
    const solutions: number[] = [];
    const solve = (seen: number, wanted: number): void => {
      if (Math.abs(seen - size) <= LIKELY_HEADER) solutions.push(size + wanted - seen);
      else if (seen > 1) {
        const shift = UNIT_SHIFTS.find(
          (bits) => Math.abs(seen * 2 ** bits - size) <= 2 ** bits + LIKELY_HEADER / 4,
        );
        // Failing a unit, a mask or a remainder moves in step with the size.
        if (shift !== undefined || seen < size) solutions.push(size + (wanted - seen) * 2 ** (shift ?? 0));
      }
    };
    for (let i = 0; i < comparisons.length; i += 2) {
      const [a, b] = [comparisons[i], comparisons[i + 1]];
      if (typeof a !== 'number' || typeof b !== 'number' || a === b) continue;
      solve(a, b);
      solve(b, a);
    }
    const sizes = solutions.filter((value) => value > 0 && Number.isSafeInteger(value));
    for (const value of sizes) this.suggest(value, caseNumber);
    return sizes;
  }

  private suggest(value: number, caseNumber: number): void {
    if (this.known.has(value)) return;
    const firstCase = this.candidates.get(value);
    if (firstCase === undefined) {
      if (this.candidates.size >= MOST_CANDIDATES) this.candidates.clear();
      this.candidates.set(value, caseNumber);
    } else if (firstCase !== caseNumber) {
      this.known.add(value);
      if (this.learned.push(value) > MOST_LEARNED) this.known.delete(this.learned.shift() as number);
    }
  }
}
