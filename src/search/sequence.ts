import type { HeapSpec } from '../model/operation.js';
import type { Stage } from './player.js';
import type { CaseKind } from './schedule.js';

/**
 * A case before it is played. Most are written as they are played, since their sizes come from the heap's state.
 * The session's log of concrete operations is what gets saved and shrunk.
 */
export interface Sequence {
  /** Absent for a seed, and for a case with threads. */
  readonly kind?: CaseKind;
  readonly heap: HeapSpec;
  /** About how many operations it makes. */
  readonly length: number;
  /** What it may cause, only the leak probes can show. */
  readonly isAboutLeaks?: boolean;
  /** It keeps its own cost down, so its large requests are not rationed, and it is not varied in later cases. */
  readonly isSelfContained?: boolean;
  /** Of a marathon: how many blocks it sets out to hold at once. */
  readonly blocksHeld?: number;
  /** Of a case of giant blocks: the most that it asks for. */
  readonly giantLimit?: number;
  play(stage: Stage): void;
}

/** The sequence with another heap and script. Every result has one shape: spreading would give V8 a new one each time. */
export function restaged(
  like: Omit<Sequence, 'heap' | 'play'>,
  heap: HeapSpec,
  play: Sequence['play'],
): Sequence {
  const { kind, length, isAboutLeaks, isSelfContained, blocksHeld, giantLimit } = like;
  return { kind, heap, length, isAboutLeaks, isSelfContained, blocksHeld, giantLimit, play };
}
