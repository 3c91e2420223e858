/** What the threads of a case do. When they pause and resume is the player's business. */
import type { Block } from '../../model/block.js';
import { makeOp, nextId, type Op, type Size } from '../../model/operation.js';
import type { Session } from '../../model/session.js';
import { needsThreads, scheduled, threadOf } from '../../model/threads/threads.js';
import { acceptable } from '../sizes.js';
import { spareSizes } from './spare-sizes.js';
import type { ThreadPlayer } from './thread-player.js';

type Move = 'allocate' | 'free' | 'resize' | 'end';

const INTRUSIONS: readonly Move[] = ['allocate', 'allocate', 'free', 'free', 'end'];

/** Threads meet only in a list that they share, so most cases keep to a few sizes, which the heap can serve. */
function drawSizes(player: ThreadPlayer, largest = player.capacity): () => Size {
  const { dice } = player;
  if (dice.chance(1 / 8)) return () => player.size();
  const draw = (): Size => {
    const size = dice.evenly() ? dice.magnitude(1, 256) : player.size();
    return acceptable(size <= largest ? size : dice.magnitude(1, largest), player);
  };
  const sizes = Array.from({ length: dice.pick([1, 1, 2, 3]) }, draw);
  return () => dice.pick(sizes);
}

function drawMoves({ dice, session }: ThreadPlayer): Move[] {
  const weights: Record<Move, number> = {
    allocate: 6,
    free: session.supports('free') ? dice.pick([2, 4, 6, 6]) : 0,
    resize: session.supports('realloc') ? dice.pick([0, 0, 1, 4]) : 0,
    end: dice.pick([0, 0, 1, 3, 6]),
  };
  return Object.entries(weights).flatMap(([move, weight]) => Array<Move>(weight).fill(move as Move));
}

/** Puts some blocks on the free lists, since there is little to race for on a fresh heap. */
function stockUp(player: ThreadPlayer, size: () => Size): void {
  const { dice, session } = player;
  const thread = dice.pick(player.cast);
  const ids = Array.from(
    { length: dice.magnitude(2, Math.max(4, player.budget / 3)) },
    (_, i) => session.freshId + i,
  );
  for (const id of ids) player.applyWhole(scheduled(makeOp('malloc', id, size()), thread));
  for (const id of dice.evenly() ? ids : ids.reverse())
    player.applyWhole(scheduled(makeOp('free', id), thread));
}

/** Often one of the last few blocks, so that a block can go out and come back during one pause. */
function victimOf(player: ThreadPlayer): Block | undefined {
  const { dice, session } = player;
  const recent = dice.evenly()
    ? session.live.get(Math.max(0, session.freshId - dice.between(1, 3)))
    : undefined;
  return session.mayEnd(recent) ? recent : player.victim();
}

/** Threads allocate, free and resize each other's blocks, and end. In some cases they are producers and consumers. */
export function playTogether(player: ThreadPlayer): void {
  const { dice, cast } = player;
  const [size, moves] = [drawSizes(player), drawMoves(player)];
  const split = dice.sometimes() ? dice.between(1, cast.length - 1) : undefined;
  const [producers, consumers] = [cast.slice(0, split), cast.slice(split)];
  const mortals = cast.filter((thread) => thread > 0);
  // A long run of one move fills or empties a thread's cache.
  const longestRun = dice.evenly() ? 1 : dice.magnitude(2, player.budget / 2);
  if (dice.evenly()) stockUp(player, size);
  while (!player.done) {
    const move = dice.pick(moves);
    const among = move === 'end' ? mortals : move === 'allocate' ? producers : consumers;
    player.choose(among);
    for (let left = move === 'end' ? 1 : dice.magnitude(1, longestRun); left > 0 && !player.done; left--) {
      if (player.session.isBusy(player.thread)) player.choose(among);
      const victim = move === 'free' || move === 'resize' ? victimOf(player) : undefined;
      if (move === 'end') player.endThread();
      else if (!victim) player.allocate(size(), player.maker());
      else if (move === 'free') player.free(victim);
      else player.resize(victim, size());
    }
  }
  takeBack(player);
}

/** A race leaves its damage deep in a free list, where it shows only once every freed block is handed out again. */
function takeBack(player: ThreadPlayer): void {
  const { session, dice } = player;
  if (session.statistics.preemptions === 0) return;
  session.finishCalls();
  for (const size of spareSizes(session.applied)) {
    if (dice.sometimes()) player.choose();
    player.applyWhole(scheduled(makeOp('malloc', session.freshId, size), player.thread));
  }
}

/**
 * One thread allocates many blocks and one frees them, over and over, which takes both through the slow paths of their
 * caches. The others move only while that thread is paused.
 */
export function playTides(player: ThreadPlayer): void {
  const { dice, cast, session } = player;
  const height = dice.between(1, Math.ceil(player.budget / 4));
  const size = drawSizes(player, player.capacity / (4 * height))();
  const makeMove = (move: Move): void => {
    const victim = move === 'free' ? victimOf(player) : undefined;
    if (victim) player.free(victim);
    else if (move === 'end' && player.thread > 0) player.endThread();
    else player.allocate(size);
  };
  for (let isRising = true; !player.done; isRising = !isRising) {
    const leader = dice.pick(cast);
    const others = cast.filter((thread) => thread !== leader);
    for (let left = isRising ? height : session.live.count; left > 0 && !player.done; ) {
      const isPaused = session.isBusy(leader);
      if (!isPaused) left--;
      player.choose(isPaused ? others : [leader]);
      makeMove(isPaused ? dice.pick(INTRUSIONS) : isRising ? 'allocate' : 'free');
    }
  }
  takeBack(player);
}

function endIdleThreads(player: ThreadPlayer, threads: readonly number[]): void {
  for (const thread of threads)
    if (!player.session.isBusy(thread)) player.applyWhole(scheduled(makeOp('endThread'), thread));
}

/** Threads live for a call or two, so that their starts and ends overlap. Then they stay, and use what they got. */
export function playComingsAndGoings(player: ThreadPlayer): void {
  const { dice, cast } = player;
  const size = drawSizes(player);
  const mortals = cast.filter((thread) => thread > 0);
  const staysFor = dice.evenly() ? 0 : player.budget / 2;
  while (!player.done) {
    player.choose(mortals);
    const ends =
      player.budget > staysFor &&
      !player.isAfterAba &&
      player.session.threads.isAlive(player.thread) &&
      dice.mostly();
    const victim = !ends && dice.evenly() ? victimOf(player) : undefined;
    // Only when several have ended is there a choice of what they left behind.
    if (ends && dice.sometimes()) endIdleThreads(player, mortals);
    else if (ends) player.endThread();
    else if (victim) player.free(victim);
    else player.allocate(size());
  }
  // So that each repeat by a leak probe begins as the case did.
  if (dice.evenly()) {
    player.session.finishCalls();
    endIdleThreads(player, mortals);
  }
}

/** Plays a case that reached new code, with new preemptions, and goes on from there. One without threads gets them. */
export function playAgain(player: ThreadPlayer, ops: readonly Op[]): void {
  const { dice, session } = player;
  const hasThreads = ops.some(needsThreads);
  session.continueIdsFrom(nextId(ops));
  for (const op of ops) {
    if (hasThreads) player.thread = threadOf(op);
    else if (dice.sometimes() || player.session.isBusy(player.thread)) player.choose();
    player.apply(dice.mostly() ? op : scheduled(op, threadOf(op)));
  }
  playTogether(player);
}

/** Plays a case up to its ABA exactly, and has the threads race from there. */
export function playAfterAba(player: ThreadPlayer, ops: readonly Op[]): void {
  const { dice, session } = player;
  for (const op of ops) session.apply(op);
  session.finishCalls();
  player.raceAfterAba();
  dice.pick([playTogether, playComingsAndGoings])(player);
}

/** The lives of a block that differ in who allocates it, who frees it, and who ends. Thread 0 never ends. */
const ROUND_TRIPS: readonly (readonly (readonly ['malloc' | 'free' | 'endThread', number])[])[] = [
  [
    ['malloc', 0],
    ['free', 1],
  ],
  [
    ['malloc', 1],
    ['free', 1],
    ['endThread', 1],
  ],
  [
    ['malloc', 1],
    ['free', 0],
  ],
  [
    ['malloc', 1],
    ['endThread', 1],
    ['free', 0],
  ],
  [
    ['malloc', 0],
    ['free', 1],
    ['endThread', 1],
  ],
  [
    ['malloc', 1],
    ['free', 0],
    ['endThread', 1],
  ],
];

/** One block's trip between threads, for the leak probes to repeat. */
export function playRoundTrip(session: Session, turn: number, size: number): void {
  for (const [kind, thread] of ROUND_TRIPS[turn % ROUND_TRIPS.length])
    session.apply(scheduled(makeOp(kind, 0, kind === 'malloc' ? size : 0), thread));
}
