import { makeOp, type Op } from '../../model/operation.js';
import type { ThreadedSession } from '../../model/threads/threaded-session.js';
import { type Pause, scheduled } from '../../model/threads/threads.js';
import type { Dice } from '../dice.js';
import { Player, type Stage } from '../player.js';

/** How many calls of a case are aimed at. About half of those reach their point. */
const PREEMPTIONS = [0, 1, 2, 2, 4, 4, 8, 24];
/** A call that is paused stays so for up to this many moves: a lost update needs one, and ABA a handful. */
const LONGEST_PAUSE = 24;
/** More than the points of most calls, and of most allocators' set-up. */
const MANY_POINTS = 200;

/** A player whose moves are made by threads. It decides which thread moves, where calls pause, and when they resume. */
export class ThreadPlayer extends Player {
  /** The threads that this case uses. */
  readonly cast: readonly number[];
  /** The one that makes the next move. */
  thread = 0;
  private readonly pauseChance: number;
  /** For each thread whose call has stopped: the budget at which it is resumed. */
  private readonly resumesAt = new Map<number, number>();
  /** Set-up that the first call does is open to a race only then. */
  private pausesNext: boolean;
  /** In some cases every call is aimed at the same few sites. Only that catches a path which few calls take. */
  private readonly trap: Pause | undefined;

  constructor(dice: Dice, stage: Stage, length: number) {
    super(dice, stage, length);
    const { threads } = stage.session.declarations;
    const count = dice.evenly() ? threads : dice.between(2, threads);
    const first = count < threads && dice.evenly() ? 1 : 0;
    this.cast = Array.from({ length: count }, (_, i) => first + i);
    this.pauseChance = Math.min(0.5, dice.pick(PREEMPTIONS) / length);
    this.pausesNext = this.pauseChance > 0 && dice.sometimes();
    if (this.pauseChance > 0 && dice.evenly()) this.trap = this.drawLottery(8);
  }

  /** Gives the next move to one of these threads, for choice to one that is in no call. */
  choose(among = this.cast): void {
    const idle = among.filter((thread) => !this.isBusy(thread));
    this.thread = this.dice.pick(idle.length > 0 ? idle : among);
  }

  isBusy(thread: number): boolean {
    return (this.session as ThreadedSession).isBusy(thread);
  }

  endThread(): void {
    this.apply(makeOp('endThread'));
  }

  /** With no pause, and at no cost to the budget. */
  applyWhole(op: Op): void {
    super.apply(op);
    this.budget++;
  }

  /** The operation keeps a pause of its own. */
  override apply(op: Op): void {
    const { dice, thread } = this;
    super.apply(scheduled(op, thread, op.pause ?? this.nextPause()));
    this.holdBack(thread);
    for (const [other, budget] of this.resumesAt) {
      if (this.budget > budget) continue;
      // A second pause in one call catches it between two of its steps.
      const pause = this.pauseChance > 0 && dice.sometimes() ? this.drawPause() : undefined;
      this.resumesAt.delete(other);
      if (this.isBusy(other)) this.session.apply(scheduled(makeOp('resume'), other, pause));
      this.holdBack(other);
    }
  }

  private nextPause(): Pause | undefined {
    const { dice, trap, pausesNext } = this;
    this.pausesNext = false;
    // A call that passes the trap, while another is caught in it, is what does the damage.
    if (trap) return this.resumesAt.size === 0 || dice.chance(1 / 8) ? trap : undefined;
    return pausesNext || dice.chance(this.pauseChance) ? this.drawPause() : undefined;
  }

  private holdBack(thread: number): void {
    if (this.isBusy(thread)) this.resumesAt.set(thread, this.budget - this.dice.magnitude(1, LONGEST_PAUSE));
    else this.resumesAt.delete(thread);
  }

  /** A lottery among sites gives a rare line the chance of a busy one. Only a count can stop a loop's later rounds. */
  private drawPause(): Pause {
    const { dice } = this;
    if (dice.sometimes()) return { point: dice.magnitude(1, dice.evenly() ? 16 : MANY_POINTS) };
    return this.drawLottery(2);
  }

  private drawLottery(leastOdds: number): Pause {
    const { dice } = this;
    const onlySynchronising = dice.evenly();
    const odds = onlySynchronising
      ? dice.magnitude(2, 12)
      : dice.magnitude(leastOdds, dice.mostly() ? 16 : MANY_POINTS);
    return { point: 0, lottery: { seed: dice.between(0, 2 ** 32 - 1), odds, onlySynchronising } };
  }
}
