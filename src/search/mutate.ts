import { createsBlock, makeOp, nextId, type Op, requestsMemory, type Size } from '../model/operation.js';
import { countFor, mix, playPhases } from './phases.js';
import type { Player } from './player.js';
import { acceptable } from './sizes.js';

function otherSize(player: Player, size: Size): Size {
  const { dice } = player;
  return typeof size === 'number' && dice.sometimes()
    ? acceptable(size - dice.nudge(), player)
    : player.size();
}

function withOtherNumber(player: Player, op: Op): Op {
  if (op.kind === 'calloc' && player.dice.evenly())
    return makeOp(op.kind, op.id, op.size, otherSize(player, op.arg));
  return makeOp(op.kind, op.id, otherSize(player, op.size), op.arg);
}

/** Plays the operations under ids of their own, changing about `changes` of them on the way. */
function playChanged(player: Player, ops: readonly Op[], changes: number): void {
  const { dice, session } = player;
  const offset = session.freshId;
  session.continueIdsFrom(offset + nextId(ops));
  for (const { kind, id, size, arg } of ops) {
    if (player.done) return;
    const op = makeOp(kind, id + offset, size, arg);
    const change = dice.chance(changes / ops.length) ? dice.between(0, 5) : -1;
    if (change === 0) continue;
    if (change === 1 || change === 2) mix(player, dice.magnitude(1, 4));
    if (change === 3 && createsBlock(op)) {
      for (let left = countFor(player, dice.magnitude(1, 32)); left > 0 && !player.done; left--)
        player.allocate(size, kind);
    }
    player.apply(change > 3 && requestsMemory(op) ? withOtherNumber(player, op) : op);
  }
}

/**
 * Plays a variation on a case that reached rare code. Most are new cases of its calls and sizes, which meet that code
 * in other states. The rest replay it, changed, repeated or spliced with `other`, and go on from there.
 */
export function playMutant(player: Player, parent: readonly Op[], other: readonly Op[]): void {
  const { dice } = player;
  const replays = dice.sometimes();
  if (!replays || dice.mostly()) player.imitate(parent);
  if (replays) playVaried(player, parent, other);
  else if (dice.sometimes()) playPhases(player);
  mix(player, replays ? dice.magnitude(8, 100) : player.budget);
}

function playVaried(player: Player, parent: readonly Op[], other: readonly Op[]): void {
  const { dice } = player;
  const variation = dice.pick(['spliced', 'repeated', 'changed', 'changed', 'changed'] as const);
  if (variation === 'spliced') {
    playChanged(player, parent.slice(0, dice.evenly() ? undefined : dice.between(1, parent.length)), 0.5);
    playChanged(player, other.slice(dice.evenly() ? 0 : dice.between(0, other.length - 1)), 0.5);
  } else if (variation === 'repeated') {
    for (let left = countFor(player, dice.magnitude(2, 16)); left > 0 && !player.done; left--)
      playChanged(player, parent, 0.2);
  } else playChanged(player, parent, dice.pick([0, 1, 1, 2, 4]));
}
