import type { Block } from './block.js';
import { describeValue } from './describe-value.js';
import type { HeapState } from './heap-state.js';
import { violate } from './violation.js';

export interface Move {
  readonly block: Block;
  /** As the allocator gave it. */
  to: unknown;
}

/**
 * Works out where the live blocks are after one call, from the pairs of addresses that it told `moved` of. A block may
 * move twice, or to where another was, so an address means the block that has not left it yet, or else the last to
 * arrive. `ended` are the blocks that the call freed or resized, whose moves no longer matter.
 */
export function resolveMoves(
  state: HeapState,
  reported: readonly unknown[],
  ended: readonly Block[],
): Move[] {
  const moves = new Map<number, Move>();
  const arrivals = new Map<unknown, Move>(ended.map((block) => [block.ptr, { block, to: block.ptr }]));
  for (let i = 0; i < reported.length; i += 2) {
    const [from, to] = [reported[i], reported[i + 1]];
    const resident = typeof from === 'number' ? state.live.startingAt(from) : undefined;
    const isFirstMove = resident !== undefined && !moves.has(resident.id);
    const move = isFirstMove ? { block: resident, to } : arrivals.get(from);
    if (!move) {
      const place = typeof from === 'number' ? state.at(from) : describeValue(from);
      violate(
        'out-of-bounds',
        `${state.call} said that it moved a block from ${place}, where no live block starts`,
        {
          site: 'moved nothing',
        },
      );
    }
    if (isFirstMove) moves.set(resident.id, move);
    else arrivals.delete(from);
    move.to = to;
    arrivals.set(to, move);
  }
  return [...moves.values()];
}
