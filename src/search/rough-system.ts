import { type HeapSpec, makeOp, onPlainSystem } from '../model/operation.js';
import type { Session } from '../model/session.js';
import { type Dice, diceOfStream } from './dice.js';
import type { Stage } from './player.js';
import { restaged, type Sequence } from './sequence.js';

/** A case that was refused memory goes without probes, so most cases are refused none. */
const REFUSING_SHARE = 0.15;
const SCATTERED_SHARE = 0.2;
const KEEPING_SHARE = 0.5;
/** Each placement has its capacity probed anew, so there are only a few. */
const PLACEMENTS = 16;
/** Gaps make the system's own records slow to search, which a long case would feel. */
const LONGEST_VARIED = 1000;
/** Enough to exhaust an allocator's fallbacks, and few enough that one which retries for ever gets through. */
const EVERY_FALLBACK = 64;

/**
 * Makes the system of some cases as rough as a real one may be, in those ways that the target has been seen to
 * depend on. It has dice of its own, so a target that never turns to the system gets the same cases as without it.
 */
export class RoughSystem {
  private asks = false;
  private maps = false;
  private freesLazily = false;
  private readonly diceFor: (index: number) => Dice;

  constructor(stream: string) {
    this.diceFor = diceOfStream(`${stream}/system`);
  }

  vary(sequence: Sequence, index: number): Sequence {
    if (!(this.asks || this.maps || this.freesLazily) || sequence.length > LONGEST_VARIED) return sequence;
    const dice = this.diceFor(index);
    const heap = this.heapFor(dice, onPlainSystem(sequence.heap));
    // These cases measure how far the allocator goes, which a refusal would falsify.
    const measures = sequence.isAboutLeaks || sequence.giantLimit || sequence.blocksHeld;
    if (!this.asks || measures || !dice.chance(REFUSING_SHARE))
      return restaged(sequence, heap, sequence.play);
    return restaged(sequence, heap, (stage) =>
      sequence.play({ ...stage, beforeMove: refuser(dice, stage.session, sequence.length) }),
    );
  }

  private heapFor(dice: Dice, heap: HeapSpec): HeapSpec {
    return {
      ...heap,
      ...(this.maps && dice.chance(SCATTERED_SHARE) && { scatter: dice.between(1, PLACEMENTS) }),
      ...(this.freesLazily && dice.chance(KEEPING_SHARE) && { keepsFreedPages: true }),
    };
  }

  /** Plays a sequence, and learns what the target turns to the system for. */
  play(sequence: Sequence, stage: Stage): void {
    const {
      instance: { system },
      declarations,
    } = stage.session;
    const before = system?.made() ?? 0;
    sequence.play(stage);
    if (!system) return;
    this.asks ||= !declarations.ampleMemory && system.made() > before;
    this.maps ||= system.hasMapped?.() ?? false;
    this.freesLazily ||= system.hasFreedLazily?.() ?? false;
  }
}

/** Gives what to do before each move of a case. Many cases begin with a refusal, for set-up that the first call does. */
function refuser(dice: Dice, session: Session, length: number): () => void {
  const spacing = dice.magnitude(1, length);
  let movesLeft = dice.chance(0.4) ? 0 : dice.between(1, spacing);
  return () => {
    if (movesLeft-- > 0) return;
    movesLeft = dice.between(0, 2 * spacing);
    const after = dice.chance(0.5) ? 0 : dice.magnitude(1, dice.chance(0.7) ? 3 : 16);
    session.apply(makeOp('refuseMemory', 0, dice.pick([1, 1, 2, EVERY_FALLBACK, EVERY_FALLBACK]), after));
  };
}
