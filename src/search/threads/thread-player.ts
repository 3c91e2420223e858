import { makeOp, type Op, requestedBytes, requestsMemory } from '../../model/operation.js';
import type { ThreadedSession } from '../../model/threads/threaded-session.js';
import { type Pause, POINT_KINDS, type PointKind, scheduled } from '../../model/threads/threads.js';
import type { Dice } from '../dice.js';
import { Player, type Stage } from '../player.js';

/**
 * How a case is preempted:
 * - `now and then`: a few calls, the first among them more often than not, for set-up that it does;
 * - `always`: some call is nearly always paused, as one race may only set the stage for another;
 * - `at a trap`: the same, with every call aimed at the same few sites;
 * - `on rare paths`: every call is aimed at the sites that have had the fewest pauses, which most calls never reach.
 */
const MANNERS = [
  'never',
  'now and then',
  'now and then',
  'always',
  'always',
  'at a trap',
  'at a trap',
  'on rare paths',
  'on rare paths',
  'on rare paths',
] as const;
/** About half of the calls that are aimed reach their point. */
const AIMED_NOW_AND_THEN = 4;
/** A call that is paused stays so for up to this many moves: a lost update needs one, and ABA a handful. */
const LONGEST_PAUSE = 24;
/** More than the points of most calls, and of most allocators' set-up. */
const MANY_POINTS = 200;
/** The points of a slow path with a short loop in it. */
const LONG_PATH = 32;
/** ABA often leaves two threads with the same list or heap, which shows only if they race for it. */
const AFTER_ABA = { moves: 32, times: 2 };

/** A player whose moves are made by threads. It decides which thread moves, where calls pause, and when they resume. */
export class ThreadPlayer extends Player {
  declare readonly session: ThreadedSession;
  /** The threads that this case uses. */
  readonly cast: readonly number[];
  /** The one that makes the next move. */
  thread = 0;
  private readonly manner: (typeof MANNERS)[number];
  private readonly trap: Pause | undefined;
  /** For each thread whose call has stopped: how many more moves it is held back for. */
  private readonly held = new Map<number, number>();
  private abaCount = 0;
  private movesAfterAba = 0;

  constructor(
    dice: Dice,
    stage: Stage,
    private readonly length: number,
    /** Told the site of each compare-and-exchange that has just succeeded by ABA. */
    private readonly onAba: (site: number) => void,
  ) {
    super(dice, stage, length);
    const { threads } = stage.session.declarations;
    const count = dice.evenly() ? threads : dice.between(2, threads);
    const first = count < threads && dice.evenly() ? 1 : 0;
    this.cast = Array.from({ length: count }, (_, i) => first + i);
    this.manner = dice.pick(MANNERS);
    if (this.manner === 'at a trap') this.trap = this.drawLottery(dice.pick(POINT_KINDS), 8);
  }

  /** A compare-and-exchange has just succeeded on a word that had left and come back. Threads should stay, and race. */
  get isAfterAba(): boolean {
    return this.movesAfterAba > 0;
  }

  raceAfterAba(): void {
    this.movesAfterAba = AFTER_ABA.moves;
    this.budget += AFTER_ABA.moves;
  }

  /** Gives the next move to one of these threads, for choice to one that is in no call. */
  choose(among = this.cast): void {
    const idle = among.filter((thread) => !this.session.isBusy(thread));
    this.thread = this.dice.pick(idle.length > 0 ? idle : among);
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
    const { dice, session, thread } = this;
    // What is wrong with huge requests is wrong without threads too, and is far plainer there.
    if (requestsMemory(op) && requestedBytes(op) > 2 * session.heap.size) {
      this.budget--;
      return;
    }
    const pause = op.pause ?? this.nextPause();
    super.apply(scheduled(op, thread, pause));
    this.movesAfterAba--;
    for (const [other, moves] of [...this.held]) {
      if (other === thread) continue;
      const isAba = session.isBusy(other) && session.threads.facesAba(other) && dice.mostly();
      const site = isAba ? session.threads.pauseOf(other).anchor?.site : undefined;
      if (isAba && !this.isAfterAba && this.abaCount++ < AFTER_ABA.times) this.raceAfterAba();
      if (isAba || moves <= 1 || !session.isBusy(other)) this.resume(other);
      else this.held.set(other, moves - 1);
      if (site !== undefined) this.onAba(site);
    }
    this.hold(thread, pause);
  }

  private resume(thread: number): void {
    // A second pause in one call catches it between two of its steps.
    const pause = this.manner !== 'never' && this.dice.sometimes() ? this.drawPause() : undefined;
    if (this.session.isBusy(thread)) this.session.apply(scheduled(makeOp('resume'), thread, pause));
    this.hold(thread, pause);
  }

  private hold(thread: number, pause: Pause | undefined): void {
    const least = pause?.lottery?.kind === 'exchange' ? 8 : 1;
    if (!this.session.isBusy(thread)) this.held.delete(thread);
    else this.held.set(thread, this.isAfterAba ? 1 : this.dice.magnitude(least, LONGEST_PAUSE));
  }

  private nextPause(): Pause | undefined {
    const { dice, manner, length } = this;
    if (manner === 'never') return undefined;
    if (this.isAfterAba) return this.held.size === 0 ? this.drawLottery('any', 4) : undefined;
    if (manner === 'now and then') {
      const isAimed =
        this.session.applied.length === 0 ? dice.mostly() : dice.chance(AIMED_NOW_AND_THEN / length);
      return isAimed ? this.drawPause() : undefined;
    }
    // A call that runs whole, while another is paused, is what does the damage.
    if (this.held.size > 0 && !dice.chance(1 / 8)) return undefined;
    return manner === 'on rare paths' ? this.drawNeglected() : (this.trap ?? this.drawPause());
  }

  /** A lottery among sites gives a rare line the chance of a busy one. Only a count can stop a loop's later rounds. */
  private drawPause(): Pause {
    const { dice } = this;
    if (dice.sometimes()) return { point: dice.magnitude(1, dice.evenly() ? 16 : MANY_POINTS) };
    return this.drawLottery(dice.evenly() ? 'any' : dice.pick(POINT_KINDS), 2);
  }

  private drawNeglected(): Pause {
    const { dice } = this;
    const odds = dice.magnitude(2, LONG_PATH);
    return {
      point: 0,
      lottery: { seed: dice.between(0, 2 ** 32 - 1), odds, kind: 'any', wantsNeglected: true },
    };
  }

  /** The rarer a kind of point, the better the odds of each. */
  private drawLottery(kind: PointKind, leastOddsOfAny: number): Pause {
    const { dice } = this;
    const [least, most] = {
      any: [leastOddsOfAny, dice.mostly() ? 16 : MANY_POINTS],
      synchronising: [2, 12],
      exchange: [1, 3],
    }[kind];
    return {
      point: 0,
      lottery: { seed: dice.between(0, 2 ** 32 - 1), odds: dice.magnitude(least, most), kind },
    };
  }
}
