import type { Dice } from './dice.js';

const MOST_LEARNED = 1024;
const MOST_CANDIDATES = 16384;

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
    if (learned.length === 0 || (mined.length > 0 && dice.evenly())) return dice.pick(mined);
    // The newest come from the code that was reached last.
    return dice.evenly() ? dice.pick(learned) : learned[learned.length - dice.magnitude(1, learned.length)];
  }

  suggest(value: number, caseNumber: number): void {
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
