import { GUARD_BYTES } from '../../model/arena.js';
import { withinSizes } from '../../model/limits.js';
import { MISUSE_OF } from '../../model/misuse.js';
import { isMisuse, namer, type Op, requestsMemory, type Size } from '../../model/operation.js';
import type { ExportInput } from './export-input.js';

/** A block's name, a number, a function of the templates, or an expression in the reproducer's language. */
export type Argument = string | Size | { readonly fn: string } | { readonly code: string };

/** A call of a function of the templates, by its name in TypeScript. */
export type Statement = readonly [fn: string, ...args: Argument[]];

/** The operations that can apply to this target. A misuse ends a case. */
export function applicableOps({ case: { ops }, target: { promises, methods } }: ExportInput): Op[] {
  const applicable = ops.filter((op) => {
    const misuse = MISUSE_OF[op.kind];
    if (misuse) return methods === undefined || promises.detects.includes(misuse);
    if (requestsMemory(op) && !withinSizes(op, { ...promises, guaranteedFit: undefined })) return false;
    if (methods === undefined || op.kind === 'malloc' || op.kind === 'free') return true;
    if (op.kind === 'realloc' && op.size === 0 && promises.reallocZero === undefined) return false;
    return methods.includes(op.kind === 'release' ? 'mark' : op.kind);
  });
  const misuseAt = applicable.findIndex(isMisuse);
  return misuseAt < 0 ? applicable : applicable.slice(0, misuseAt + 1);
}

export function callStatements(ops: readonly Op[], names: readonly string[] | undefined): Statement[] {
  const nameOf = namer(names);
  const statements = ops.map((op) => statementOf(op, nameOf(op.id)));
  const last = ops.at(-1);
  if (last && isMisuse(last) && last.kind !== 'foreignFree') {
    const afterFree = last.kind === 'doubleFree' || last.kind === 'writeAfterFree';
    const at = afterFree ? ops.findLastIndex(({ kind, id }) => kind === 'free' && id === last.id) : -1;
    statements.splice(at, 0, ['chooseVictim', nameOf(last.id)]);
  }
  return statements;
}

function statementOf({ kind, size, arg }: Op, name: string): Statement {
  const fn = `call${kind[0].toUpperCase()}${kind.slice(1)}`;
  switch (kind) {
    case 'malloc':
    case 'realloc':
      return [fn, name, size];
    case 'calloc':
    case 'alignedAlloc':
      return [fn, name, arg, size];
    case 'free':
    case 'mark':
    case 'release':
      return [fn, name];
    case 'reset':
      return [fn];
    case 'grow':
      return [fn, size];
    case 'interiorFree':
    case 'writeAfterFree':
      return ['expectError', { fn: kind }, size];
    default:
      return ['expectError', { fn: kind }, kind === 'foreignFree' ? GUARD_BYTES / 2 : 0];
  }
}
