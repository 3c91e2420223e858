import type { Size } from '../model/operation.js';
import { OPERATIONS, PLAIN_KINDS, type PlainKind } from '../model/operations.js';
import type { WideAllocator } from '../model/subject.js';

/** How a driver reaches compiled functions. */
interface Functions {
  has(kind: PlainKind): boolean;
  /** Gives the low 32 bits of the result. */
  call(kind: PlainKind, args: readonly Size[]): number;
  /** The code's own pointer for one of the checker's addresses. */
  pointer(address: number): Size;
  /** The whole result of the last call, where that may be wider. */
  token?(): Size;
}

/** The methods that need no more than their signatures in operations.ts. */
export function plainMethods(functions: Functions): Pick<WideAllocator, PlainKind> {
  const methodFor = (kind: PlainKind) => {
    const { parameters, result } = OPERATIONS[kind].signature;
    return (...args: Size[]): unknown => {
      const returned = functions.call(
        kind,
        args.map((arg, i) => (parameters[i] === 'pointer' ? functions.pointer(Number(arg)) : arg)),
      );
      if (result === 'status') return returned === 0;
      return result === 'token' ? (functions.token?.() ?? returned) : undefined;
    };
  };
  return Object.fromEntries(PLAIN_KINDS.filter(functions.has).map((kind) => [kind, methodFor(kind)]));
}
