import type { Block } from '../model/block.js';
import { makeOp, renumber, type Size, usesId } from '../model/operation.js';
import { OPERATIONS, PLAIN_KINDS } from '../model/operations.js';
import type { Player } from './player.js';
import { acceptable, allThatIsLeft } from './sizes.js';

/** A stretch of a case with one purpose. It makes about `moves` moves. */
type Phase = (player: Player, moves: number) => void;

export const mix: Phase = (player, moves) => {
  for (let i = 0; i < moves && !player.done; i++) player.move();
};

/** A count that the target's code mentions, or else the one on offer. */
export function countFor(player: Player, moves: number): number {
  const { dice, dictionary } = player;
  const mentioned = dictionary.isEmpty || dice.mostly() ? 0 : dictionary.draw(dice) + dice.between(-1, 2);
  return mentioned > 0 && mentioned <= player.budget ? mentioned : moves;
}

/** Many blocks in a row, until they are refused. */
const burst: Phase = (player, moves) => {
  const { dice } = player;
  const kind = player.maker();
  const fixed = dice.mostly();
  const size = dice.evenly() ? player.size() : acceptable(dice.magnitude(1, player.typical), player);
  let refusals = 0;
  for (let left = countFor(player, moves); left > 0 && refusals < 3 && !player.done; left--) {
    if (!player.allocate(fixed ? size : player.size(), kind)) refusals++;
  }
};

/** Fills the heap to its last byte, with ever smaller blocks. */
function exhaust(player: Player, moves: number, extraMoves = 0): void {
  const { dice, session } = player;
  const floor = Math.max(1, session.declarations.minSize);
  const room = session.given ? session.regions.bytes : player.capacity;
  let size = Number(acceptable(Math.ceil(room / dice.magnitude(1, moves)), player));
  player.budget += extraMoves;
  for (let left = 2 * moves + 8 + extraMoves; left > 0 && size >= floor && !player.done; left--) {
    if (!player.allocate(size)) size = Math.floor(size / 2);
  }
}

/** Finds the very largest request that a gap serves, by coming down to it from above. */
const squeeze: Phase = (player) => {
  const { dice, session } = player;
  const block = player.victim();
  const step = dice.pick([1, 4, 8, 8, 16]);
  let size = Number(allThatIsLeft(player));
  if (block && dice.evenly()) {
    player.free(block);
    if (session.live.has(block.id)) return;
    const { start, end } = session.live.gapAt(block.ptr);
    size = Math.min(end - start, player.capacity + 64);
  }
  for (let tries = 0; tries < 12 && size > 0 && !player.done; tries++, size -= step) {
    if (player.allocate(acceptable(size, player))) return;
  }
};

/** One block resized again and again, with other calls between, beginning while it is the newest. */
const resizing: Phase = (player, moves) => {
  const { dice, session } = player;
  const first = session.supports('realloc') ? player.allocate(player.size(), player.maker()) : undefined;
  for (let left = Math.min(moves, 8); first && left > 0 && !player.done; left--) {
    const block = session.live.get(first.id);
    if (session.mayEnd(block)) player.resize(block, player.newSize(block));
    if (dice.evenly()) player.allocate(player.size());
    else mix(player, dice.between(0, 2));
  }
};

function orderForFreeing(player: Player): Block[] {
  const { dice, session } = player;
  const blocks = session.live.oldestFirst();
  if (session.declarations.freeOrder === 'lifo') return blocks.reverse();
  const order = dice.between(0, 5);
  if (order === 0) blocks.sort((a, b) => a.ptr - b.ptr);
  if (order === 1) {
    for (let i = blocks.length - 1; i > 0; i--) {
      const other = dice.between(0, i);
      [blocks[i], blocks[other]] = [blocks[other], blocks[i]];
    }
  }
  if (dice.evenly()) blocks.reverse();
  if (order < 4) return blocks;
  const period = dice.pick([2, 2, 2, 3, 4]);
  const checkerboard = blocks.filter((_, i) => i % period === 1);
  return dice.evenly() ? checkerboard : checkerboard.concat(blocks.filter((_, i) => i % period !== 1));
}

/** Frees many blocks: first in first out, last in first out, by address, at random or as a checkerboard. */
const drain: Phase = (player) => {
  const blocks = orderForFreeing(player);
  if (player.dice.sometimes()) blocks.length = player.dice.between(0, blocks.length);
  // Long cases must not spend all their moves before they come to use the holes.
  player.budget += player.budget > 16 ? blocks.length >> 1 : 0;
  for (const block of blocks) if (!player.done) player.free(block);
};

const REARRANGING_KINDS = PLAIN_KINDS.filter((kind) => OPERATIONS[kind].reshapes || kind === 'compactHeap');

/** Changes the shape of a heap that is full or has holes, fills it again, and then asks for the holes in that. */
const rearranging: Phase = (player, moves) => {
  const { dice, session } = player;
  const kind = dice.pick(REARRANGING_KINDS.filter((each) => session.supports(each)));
  if (!kind) return;
  if (dice.evenly()) exhaust(player, dice.magnitude(1, moves));
  if (dice.sometimes()) drain(player, moves);
  if (!player.playPlain(kind)) return;
  exhaust(player, dice.magnitude(1, 8));
  if (dice.evenly()) drain(player, moves);
  for (let left = dice.between(1, 3); left > 0; left--) squeeze(player, moves);
};

/** On a full heap, frees blocks one at a time and asks for each again. */
const refitting: Phase = (player, moves) => {
  const { session } = player;
  exhaust(player, player.dice.magnitude(1, moves));
  for (let left = Math.min(moves, 8); left > 0 && !player.done; left--) {
    const block = player.victim();
    if (!block) return;
    player.free(block);
    const isPlain = block.align === session.declarations.alignment;
    player.apply(
      makeOp(isPlain ? 'malloc' : 'alignedAlloc', session.freshId, block.size, isPlain ? 0 : block.align),
    );
  }
};

/** Leaves only holes of nearly one size, and asks for the largest, which is the first or the last to be freed. */
const similarHoles: Phase = (player) => {
  const { dice, session } = player;
  const count = dice.between(3, 12);
  const step = dice.pick([8, 8, 16, 32]);
  const smallest = 2 ** Math.floor(Math.log2(dice.magnitude(2 * step, player.capacity / (2 * count))));
  const sizes = Array.from({ length: count }, () => smallest).with(dice.evenly() ? 0 : -1, smallest + step);
  // It is of no use unless it gets to its end, so it brings its own moves, once in a case.
  if (session.applied.length > 4 * count || session.declarations.freeOrder === 'lifo') return;
  player.budget += 3 * count;
  const holes = sizes.flatMap((size) => {
    const block = player.allocate(acceptable(size, player));
    player.allocate(acceptable(1, player));
    return block ?? [];
  });
  exhaust(player, 1, 24);
  for (const block of dice.evenly() ? holes : holes.reverse()) player.free(block);
  if (!session.over) player.allocate(acceptable(smallest + step, player));
};

/** The same few calls over and over, as a program's main loop makes them. */
const cycle: Phase = (player, moves) => {
  const { dice, session } = player;
  const firstOp = session.applied.length;
  const firstId = session.freshId;
  mix(player, dice.magnitude(1, 8));
  const keeps = dice.sometimes();
  for (let id = session.freshId - 1; id >= firstId && !keeps; id--) {
    const block = session.live.get(id);
    if (block) player.free(block);
  }
  const body = renumber(session.applied.slice(firstOp).filter((op) => usesId(op) && op.id >= firstId));
  for (
    let left = countFor(player, moves / body.length);
    left > 0 && body.length > 0 && !player.done;
    left--
  ) {
    const offset = session.freshId;
    for (const op of body) player.apply(makeOp(op.kind, op.id + offset, op.size, op.arg));
  }
};

/** Every size in a range, so that no size class and no odd threshold in it is passed over. */
const sweep: Phase = (player, moves) => {
  const { dice, session } = player;
  const step = dice.pick([1, 1, 1, 8, 8, 16, -1, -8, dice.magnitude(1, 4096)]);
  const start = Number(player.size());
  const kind = player.maker();
  const grows = session.supports('realloc') && dice.sometimes();
  const held: Block[] = [];
  const holds = dice.pick([0, 1, 2, 4]);
  for (let i = 0; i < moves / 2 && start < 2 ** 52 && start + i * step > 0 && !player.done; i++) {
    const size: Size = acceptable(start + i * step, player);
    const resized = grows && held.length > 0 ? session.live.get(held[0].id) : undefined;
    if (session.mayEnd(resized)) player.resize(resized, size);
    const block = resized && !dice.sometimes() ? undefined : player.allocate(size, kind);
    if (block && held.push(block) > holds + Number(grows)) {
      player.free((session.declarations.freeOrder === 'lifo' ? held.pop() : held.shift()) as Block);
    }
  }
};

const PHASES: readonly Phase[] = [
  mix,
  mix,
  mix,
  mix,
  burst,
  burst,
  exhaust,
  squeeze,
  resizing,
  resizing,
  drain,
  drain,
  rearranging,
  similarHoles,
  cycle,
  sweep,
];

/** An ordinary case: either one mix throughout, or a chain of phases. */
export function playPhases(player: Player): void {
  const { dice, session } = player;
  // Many an allocator takes its regions only before the first request.
  for (let left = session.heap.reach ? dice.between(0, 3) : 0; left > 0; left--)
    player.playPlain('addHeapRegion');
  const phases = session.declarations.refits ? [...PHASES, refitting, refitting] : PHASES;
  if (dice.sometimes()) mix(player, player.budget);
  while (!player.done) {
    dice.pick(phases)(player, Math.ceil(player.budget * dice.pick([0.1, 0.3, 0.5, 0.8])));
    // A phase with nothing to do must still bring the end nearer.
    if (!player.done) player.move();
  }
}

/** Blocks of most of the heap with small ones beside them, since a narrow size field is wrong only for those. */
export function playLargeBlocks(player: Player): void {
  const { dice, capacity } = player;
  while (!player.done) {
    if (dice.sometimes()) player.allocate(acceptable(dice.between(1, 64), player));
    player.allocate(acceptable(dice.magnitude(1 + capacity / 4, capacity), player), player.maker());
    player.allocate(acceptable(dice.between(1, 64), player));
    mix(player, dice.between(0, 4));
    drain(player, 0);
  }
}

/** The way back up ends at a random point, on average after this part of the way: 4 is a quarter. */
const STOPS_PER_MARATHON = 4;

/** Enough live blocks, or enough rounds, to wrap a narrow counter; then ordinary use of that state. */
export function playMarathon(player: Player, count: number, keepsBlocks: boolean): void {
  const { dice, session } = player;
  const fewFit = dice.magnitude(session.heap.size / 512, session.heap.size / 16);
  const wanted = keepsBlocks || dice.sometimes() ? dice.pick([1, 8, 16, dice.between(1, 24)]) : fewFit;
  const size = acceptable(Math.max(1, Math.min(wanted, player.capacity)), player);
  const anchor = dice.evenly() ? player.allocate(size) : undefined;
  for (let i = 0; i < count && !player.done; i++) {
    const block = player.allocate(size);
    if (!block) break;
    if (!keepsBlocks) player.free(block);
    // Across each power of two, step back and forth: a counter wraps on the way down too.
    else if (i > 64 && Math.clz32(i - 3) !== Math.clz32(i + 2)) {
      const victim = player.victim();
      if (victim) player.free(victim);
      player.allocate(size);
    }
  }
  if (session.mayEnd(anchor)) player.free(anchor);
  if (!keepsBlocks && dice.evenly()) return;
  mix(player, 16);
  drain(player, 0);
  // As many again: a counter of free blocks wraps on the way down, and shows on the way back up.
  for (let i = 0; i < count && keepsBlocks && !dice.chance(STOPS_PER_MARATHON / count) && !player.done; i++)
    player.allocate(size);
  mix(player, 32);
}
