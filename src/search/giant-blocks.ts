import type { Block } from '../model/block.js';
import type { Player } from './player.js';
import { acceptable } from './sizes.js';

/** Ordinary cases are served up to this size. */
export const LEAST_GIANT = 2 ** 25;

/**
 * Blocks of gigabytes cost nothing while their pages stay untouched, but an allocator may fill each block that it
 * serves. So the sizes double from case to case, and stop doubling below the first that was seen to be touched.
 */
export class GiantLadder {
  private rungs = 1;
  private isCapped = false;

  constructor(private readonly largest: number) {}

  /** The sizes of this turn lie between half of the result and the result. Undefined if none is cheap. */
  limitFor(turn: number): number | undefined {
    return this.rungs === 0 ? undefined : LEAST_GIANT * 2 ** (1 + (turn % this.rungs));
  }

  /** Runs a case whose limit this is, and learns from what it touched. */
  watch<T>(limit: number, run: () => T): T {
    const before = touchedSoFar();
    const result = run();
    const rung = Math.log2(limit / LEAST_GIANT);
    const after = touchedSoFar();
    if (after.some((bytes, i) => bytes - before[i] > limit / 4))
      [this.rungs, this.isCapped] = [rung - 1, true];
    else if (!this.isCapped && rung === this.rungs && limit < this.largest) this.rungs++;
    return result;
  }
}

/** Two measures in bytes: page faults miss huge pages, and the resident size misses what was given back. */
function touchedSoFar(): number[] {
  return [4096 * process.resourceUsage().minorPageFault, process.memoryUsage.rss()];
}

/** Makes only calls that need not clear or copy a giant block. Each is a little larger than the one just freed. */
export function playGiantBlocks(player: Player, limit: number): void {
  const { dice, session } = player;
  const small = (): Block | undefined => player.allocate(acceptable(dice.between(1, 64), player));
  let size = limit / 2 + (dice.evenly() ? dice.between(0, 64) : dice.between(0, limit / 4));
  for (let left = 3; left > 0 && size <= limit && !session.over; left--) {
    const seed = session.supports('realloc') && dice.sometimes() ? small() : undefined;
    const id = seed?.id ?? session.freshId;
    if (seed) player.resize(seed, acceptable(size, player));
    else
      player.allocate(
        acceptable(size, player),
        session.supports('alignedAlloc') && dice.sometimes() ? 'alignedAlloc' : 'malloc',
      );
    const block = session.live.get(id);
    if (session.declarations.freeOrder === 'any') small();
    if (block && session.supports('realloc') && dice.sometimes())
      player.resize(block, acceptable(dice.between(1, 64), player));
    if (block) player.free(block);
    size += dice.magnitude(64, limit / 16);
  }
}
