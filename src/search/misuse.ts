import type { Block } from '../model/block.js';
import { roundUp } from '../model/limits.js';
import { makeOp } from '../model/operation.js';
import { MISUSE_KINDS, OPERATIONS } from '../model/operations.js';
import type { Player } from './player.js';

/** The edges of a block, and the places where an allocator might take a pointer for the start of one. */
function offsetInside({ dice, session }: Player, { ptr, size }: Block): number {
  const unit = 2 ** dice.between(3, Math.max(3, Math.floor(Math.log2(size))));
  const edges = [0, 1, session.declarations.alignment, size - 1, dice.between(0, size - 1)];
  const rounded = [unit, roundUp(ptr + 1, unit) - ptr, roundUp(ptr + 1, 4096) - ptr];
  return Math.max(0, dice.pick([...edges, ...rounded.filter((offset) => offset < size)]));
}

/** One that was freed just now, or long enough ago to have left a quarantine. */
function freedBlock(player: Player, justFreed: Block): Block {
  const { dice, session } = player;
  if (dice.sometimes()) {
    for (let left = dice.magnitude(1, 48); left > 0; left--) {
      const other = player.victim() ?? player.allocate(justFreed.size);
      if (other) player.free(other);
    }
  }
  const dead = session.misuseTargets?.dead ?? [];
  return dice.pick([justFreed, justFreed, dead[0], dice.pick(dead), dice.pick(dead)]) ?? justFreed;
}

/** Commits one of the misuses that the target says it detects, if it applies. That ends the case. */
export function playMisuse(player: Player): void {
  const { dice, session } = player;
  const kind = dice.pick(
    MISUSE_KINDS.filter((each) =>
      session.declarations.detects.some((misuse) => misuse === OPERATIONS[each].misuse),
    ),
  );
  const chosen = player.victim() ?? player.allocate(player.size());
  if (!chosen) return;
  if (kind === 'doubleFree' || kind === 'writeAfterFree') player.free(chosen);
  const block = kind === 'doubleFree' ? freedBlock(player, chosen) : chosen;
  const offset = kind === 'interiorFree' || kind === 'writeAfterFree' ? offsetInside(player, block) : 0;
  player.apply(makeOp(kind, kind === 'foreignFree' ? 0 : block.id, offset));
}
