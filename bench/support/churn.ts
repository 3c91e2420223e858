import seedrandom from 'seedrandom';
import { makeOp, type Op } from '../../src/model/operation.js';

export interface ChurnOptions {
  readonly calls: number;
  /** The case allocates until this many blocks are live, and then stays near that number. */
  readonly liveBlocks: number;
  readonly maxSize: number;
  /** The share of the calls that are `realloc`. Default: none. */
  readonly reallocs?: number;
  readonly seed?: number;
}

/** Frees random blocks and allocates others, of random sizes. */
export function churn({ calls, liveBlocks, maxSize, reallocs = 0, seed = 0 }: ChurnOptions): Op[] {
  const random = seedrandom.alea(`churn/${seed}`);
  const below = (limit: number): number => Math.floor(random() * limit);
  const live: number[] = [];
  let blocks = 0;
  return Array.from({ length: calls }, () => {
    const index = below(live.length);
    const size = 1 + below(maxSize);
    if (live.length > 0 && random() < reallocs) return makeOp('realloc', live[index], size);
    if (live.length < liveBlocks) {
      live.push(blocks);
      return makeOp('malloc', blocks++, size);
    }
    const freed = live[index];
    live[index] = live[live.length - 1];
    live.pop();
    return makeOp('free', freed);
  });
}
