import { makeOp, type Op, withSize } from '../model/operation.js';
import type { OpKind } from '../model/operations.js';
import type { Hint } from './feedback-reader.js';
import { mix } from './phases.js';
import type { Player } from './player.js';

const REQUEST_KINDS: readonly OpKind[] = ['malloc', 'malloc', 'calloc', 'realloc', 'alignedAlloc'];
/** A case makes hundreds of tries, so nearly all must free their blocks, or the heap would be full after a few. */
const TIDY_SHARE = 0.9;
/** The chance that a hint is tried next: the surer it is, the sooner. */
const NEXT_SHARE = { exact: 0.7, near: 0.4, guess: 0 };

function following(op: Op, { field, value }: Hint, offset: number): Op {
  if (field === 'arg') return makeOp(op.kind, op.id, op.size, value + offset);
  return field === 'bytes' ? makeOp(op.kind, op.id, value + offset, 1) : withSize(op, value + offset);
}

/** Makes the request between neighbours, so that a block that is too small shows, then mostly tidies up. */
function tryOut(player: Player, { kind, size, arg }: Op, oldSize: number): readonly Hint[] {
  const { dice, session } = player;
  const firstId = session.freshId;
  const resized = kind === 'realloc' ? player.allocate(oldSize) : undefined;
  player.hints = [];
  player.readsNext = true;
  player.apply(makeOp(kind, resized?.id ?? session.freshId, size, arg));
  const { hints } = player;
  if (session.live.has(firstId)) player.allocate(dice.evenly() && kind !== 'calloc' ? size : oldSize);
  for (let id = dice.chance(TIDY_SHARE) ? session.freshId - 1 : -1; id >= firstId; id--) {
    const block = session.live.get(id);
    if (block) player.free(block);
  }
  return hints;
}

/**
 * Solves the target's comparisons one after another. Each value that it compares a request with is tried, and
 * those that come to light only then are tried first, so conditions in a row take one case.
 */
export function solveComparisons(player: Player): void {
  const { dice, session } = player;
  if (dice.evenly()) mix(player, dice.magnitude(1, 24));
  while (!player.done) {
    const kind = dice.pick(REQUEST_KINDS.filter((each) => session.supports(each)));
    const oldSize = Math.max(session.declarations.minSize, dice.magnitude(1, 256));
    // Far from small constants and from each other, so that each is known again in a comparison.
    const size = Math.min(
      dice.magnitude(100, kind === 'calloc' ? 500 : player.capacity / 8),
      player.capacity,
    );
    const waiting = [
      makeOp(
        kind,
        0,
        size,
        kind === 'calloc' ? dice.between(3, 30) : kind === 'alignedAlloc' ? 2 ** dice.between(4, 8) : 0,
      ),
    ];
    const met = new Set<string>();
    for (let op = waiting.pop(); op && !player.done; op = waiting.pop()) {
      const isFirst = met.size === 0;
      for (const hint of tryOut(player, op, oldSize)) {
        // A compiler may test both of calloc's numbers in one step, so exact values are tried in every pairing.
        const partner =
          hint.match !== 'exact' || hint.field === 'bytes' ? '' : op[hint.field === 'size' ? 'arg' : 'size'];
        const key = `${hint.field} ${hint.wanted} ${partner}`;
        if (met.has(key)) continue;
        met.add(key);
        if (hint.match === 'guess' && !isFirst && dice.mostly()) continue;
        const variants = [dice.pick([1, 1, -1, dice.between(-8, 8)]), 0].map((offset) =>
          following(op as Op, hint, offset),
        );
        // Much of the order is left to chance, so that no comparison is always last.
        const isNext = dice.chance(NEXT_SHARE[hint.match]);
        waiting.splice(isNext ? waiting.length : dice.between(0, waiting.length), 0, ...variants);
      }
    }
    player.budget--;
  }
}
