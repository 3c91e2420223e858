/**
 * Chance seldom makes a block that is large, aligned and then grown. These cases go through every way of asking for a
 * block with every fate that it can meet, in each band of sizes.
 */
import type { Block } from '../model/block.js';
import { largestSize } from '../model/limits.js';
import { type Size, toSize } from '../model/operation.js';
import type { Player } from './player.js';
import { acceptable } from './sizes.js';

export interface Band {
  readonly from: number;
  /** Absent for the sizes just below an integer type's limit. */
  readonly to?: number;
  /** How many combinations one case makes. Large blocks are slow to touch, so they take several cases to cover. */
  readonly perCase: number;
}

/** From no bytes, through size classes and pages, to past the sizes at which allocators map each block by itself. */
export const BANDS: readonly Band[] = [
  { from: 0, to: 32, perCase: 32 },
  { from: 0, perCase: 48 },
  { from: 32, to: 1024, perCase: 32 },
  { from: 1024, to: 2 ** 14, perCase: 24 },
  { from: 2 ** 14, to: 2 ** 17, perCase: 8 },
  { from: 2 ** 17, to: 2 ** 20, perCase: 6 },
  { from: 2 ** 20, to: 2 ** 22, perCase: 3 },
];

type Request = (player: Player, size: Size) => Block | undefined;

function aligned(fromBits: number, toBits: number): Request {
  return (player, size) => {
    const most = Math.log2(player.session.declarations.maxAlign);
    return player.allocateAligned(
      2 ** Math.min(player.dice.between(fromBits, Math.max(fromBits, Math.min(toBits, most))), most),
      size,
    );
  };
}

const REQUESTS = {
  malloc: [(player, size) => player.allocate(size)],
  calloc: [(player, size) => player.allocate(size, 'calloc')],
  // Below a word, up to a cache line, up to a page, and beyond.
  alignedAlloc: [aligned(0, 2), aligned(4, 6), aligned(7, 12), aligned(13, 30)],
} satisfies Record<string, Request[]>;

/** The size that a block is resized to. Undefined: it is only freed, and asked for again. */
type Fate = (player: Player, size: number) => Size | undefined;

const onlyFreed: Fate = () => undefined;
const FATES: readonly Fate[] = [
  onlyFreed,
  ({ dice }, size) => size + dice.magnitude(1, 4096),
  ({ dice }, size) => size * dice.between(2, 3) + 1,
  ({ dice }, size) => Math.max(1, size - dice.magnitude(1, size / 2)),
  ({ dice }) => dice.between(1, 64),
  (player) => nearTypeLimit(player),
];

function nearTypeLimit({ dice, session }: Player): Size {
  const { sizeBits } = session.declarations;
  const limit = 1n << BigInt(dice.pick([31, 32, sizeBits - 1, sizeBits]));
  const size = limit - BigInt(dice.evenly() ? dice.between(1, 7) : dice.magnitude(8, 8192));
  const largest = BigInt(largestSize(session.declarations));
  return toSize(size < largest ? size : largest);
}

/** Plays the band's `turn`th share of the combinations that the allocator has the calls for. */
export function playCombinations(player: Player, { from, to, perCase }: Band, turn: number): void {
  const { dice, session } = player;
  const kinds = Object.keys(REQUESTS) as (keyof typeof REQUESTS)[];
  const requests = kinds.flatMap((kind) => (session.supports(kind) ? REQUESTS[kind] : []));
  const fates = session.supports('realloc') ? FATES : [onlyFreed];
  for (let next = turn * perCase; next < (turn + 1) * perCase && !session.over; next++) {
    const request = requests[next % requests.length];
    const wanted =
      to === undefined ? nearTypeLimit(player) : dice.magnitude(from + 1, to) - (from === 0 ? 1 : 0);
    const size = acceptable(wanted, player);
    const block = request(player, size);
    // A neighbour shows a block that is too small, and keeps it from growing where it is.
    const neighbour = dice.evenly() ? player.allocate(acceptable(dice.between(1, 64), player)) : undefined;
    const newSize = block && fates[Math.floor(next / requests.length) % fates.length](player, block.size);
    if (block && newSize !== undefined) player.resize(block, acceptable(newSize, player));
    if (neighbour) player.free(neighbour);
    if (block) player.free(block);
    const again = block && newSize === undefined ? request(player, size) : undefined;
    if (again) player.free(again);
  }
}
