/** The allocator's operations as fast-check commands. Every campaign runs sequences of them, and so can a user's test. */
import * as fc from 'fast-check';
import { describeCall } from '../model/describe.js';
import { clampSize } from '../model/limits.js';
import { defaultName, makeOp, type Op } from '../model/operation.js';
import { OPERATIONS, PLAIN_KINDS } from '../model/operations.js';
import type { Session } from '../model/session.js';
import type { ResolvedDeclarations } from '../model/subject.js';
import { Dice } from './dice.js';
import { PLAIN_MOVES } from './plain-moves.js';

/** How commands reach the checker through the object that `fc.modelRun` gives them as both model and real system. */
interface Access<Model> {
  sessionOf(model: Readonly<Model>): Session;
  apply(model: Model, op: Op): void;
}

/** A command that becomes a concrete operation in the state that it meets. */
class OpCommand<Model extends object> implements fc.Command<Model, Model> {
  private lastOp: Op | undefined;

  constructor(
    private readonly access: Access<Model>,
    private readonly label: string,
    private readonly resolve: (session: Session) => Op | undefined,
  ) {}

  check(model: Readonly<Model>): boolean {
    const session = this.access.sessionOf(model);
    const op = this.resolve(session);
    return op !== undefined && OPERATIONS[op.kind].applies(op, session);
  }

  run(model: Model): void {
    this.lastOp = this.resolve(this.access.sessionOf(model));
    if (this.lastOp) this.access.apply(model, this.lastOp);
  }

  toString(): string {
    return this.lastOp ? describeCall(this.lastOp, defaultName) : this.label;
  }
}

const VICTIMS = 64;

function onVictim(kind: 'free' | 'realloc', session: Session, choice: number, size = 0): Op | undefined {
  const block = session.live.at(choice / VICTIMS);
  const victim = session.mayEnd(block) ? block : session.live.newest();
  return victim && makeOp(kind, victim.id, size);
}

export function operationCommands<Model extends object>(
  declarations: ResolvedDeclarations,
  access: Access<Model>,
): fc.Arbitrary<fc.Command<Model, Model>>[] {
  const nearPower = (bits: number): fc.Arbitrary<number> =>
    fc.tuple(fc.nat(bits), fc.integer({ min: -17, max: 9 })).map(([k, d]) => 2 ** k + d);
  const size = fc
    .oneof(
      { arbitrary: fc.nat(256), weight: 5 },
      { arbitrary: fc.nat(4096), weight: 2 },
      { arbitrary: nearPower(16), weight: 2 },
      nearPower(53),
    )
    .map((bytes) => clampSize(Math.min(bytes, Number.MAX_SAFE_INTEGER), declarations));
  const victim = fc.nat(VICTIMS - 1);
  const command = <T>(
    label: string,
    values: fc.Arbitrary<T>,
    resolve: (value: T, session: Session) => Op | undefined,
  ): fc.Arbitrary<fc.Command<Model, Model>> =>
    values.map((value) => new OpCommand(access, label, (session) => resolve(value, session)));
  const malloc = command('malloc', size, (bytes, { freshId }) => makeOp('malloc', freshId, bytes));
  const free = command('free', victim, (choice, session) => onVictim('free', session, choice));
  const plain = PLAIN_KINDS.map((kind) =>
    command(kind, fc.nat(), (seed, session) =>
      session.supports(kind) ? PLAIN_MOVES[kind].draw(new Dice(seed), session) : undefined,
    ),
  );
  // fast-check picks evenly from this list, so the common calls stand in it more than once.
  return [
    ...[malloc, malloc, free, free, free],
    command('realloc', fc.tuple(victim, size), ([choice, bytes], session) =>
      onVictim('realloc', session, choice, bytes),
    ),
    command('calloc', fc.tuple(fc.nat(8), size), ([count, bytes], { freshId }) =>
      makeOp('calloc', freshId, bytes, count),
    ),
    command(
      'alignedAlloc',
      fc.tuple(fc.nat(Math.min(12, Math.log2(declarations.maxAlign))), size),
      ([bits, bytes], { freshId }) => makeOp('alignedAlloc', freshId, bytes, 2 ** bits),
    ),
    fc.oneof(...plain),
  ];
}
