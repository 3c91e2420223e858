import type { Overrides } from '../../overrides.js';
import { declarationOf, limitOf } from './arguments.js';
import { type AlignmentRange, asksSystemLater } from './bodies.js';
import { UNIT, USUAL_ALIGNMENT } from './candidates.js';
import { type Construction, constructionOf, takesBuffer } from './construction.js';
import { rankFor } from './names.js';
import { type Operations, operationsOf } from './operations.js';
import type { Outline } from './outline.js';
import type { Abilities } from './probe.js';

/** All that the glue does with a class. */
export interface Plan extends Operations {
  readonly type: string;
  readonly construction: Construction;
  /** The size of every block, in a pool. */
  readonly oneSize?: number;
  /** The largest size or count that the parameters hold, if that is a limit. */
  readonly largestRequest?: number;
  /** A standard allocator need not check a count above its `max_size()`: containers do. */
  readonly hasMaxSize: boolean;
  /** It takes a buffer but may also serve blocks from the system, so the buffer must come from there too. */
  readonly spills: boolean;
  /** The result is a smart pointer, whose end frees the block. */
  readonly isFreedByResult: boolean;
  /** The alignment that a plain request asks for. */
  readonly usualAlignment: number;
  /** The one that the user declared. It differs from the usual one only if the class rules it out. */
  readonly declaredAlignment?: number;
  /** The alignments that may be asked for. Undefined if a request cannot choose. */
  readonly alignments?: AlignmentRange;
}

export const ABSTRACT = 'is abstract';

const smallest = (...limits: (number | undefined)[]): number | undefined =>
  limits.some(Boolean) ? Math.min(...limits.filter((limit) => limit !== undefined)) : undefined;

function whyNotMade({ candidate }: Abilities): string {
  const { type, constructors, members } = candidate;
  const ways = [...constructors, ...members.filter(({ name }) => rankFor('init', name) === 0)]
    .filter(({ parameters }) => parameters.length > 0)
    .map(({ name, parameters }) => declarationOf(name, parameters));
  if (ways.length === 0) return 'has no public constructor';
  return `needs arguments that cannot be guessed, for ${ways.join(' or ')}. Give the constructor's as --type '${type}(...)', where base and size are the heap`;
}

/** A plan, or why there is none, in words that follow the class's name. */
export function planFor(abilities: Abilities, outline: Outline, declaredAlignment?: number): Plan | string {
  const { candidate } = abilities;
  if (abilities.isAbstract) return ABSTRACT;
  const operations = operationsOf(abilities, outline);
  if (!operations) return 'has no public member that takes a size and returns a pointer';
  const { allocate, allocateAligned, free, reallocate, element, asserted } = operations;
  const takesSize = Boolean(allocate.takers.size ?? allocate.takers.count);
  // A class whose member template takes any type deals in bytes itself.
  const isTyped = allocate.call.spelling === allocate.call.name;
  const shape = {
    takesSize: takesSize || !isTyped,
    takesAlignment: Boolean(allocateAligned),
    elementSize: isTyped ? element?.size : undefined,
  };
  const construction = constructionOf(abilities, shape, outline);
  if (!construction) return whyNotMade(abilities);
  const unit = construction.unit ?? candidate.unit;
  const oneSize = element && (unit || !takesSize) ? element.size : unit;
  if (!takesSize && !oneSize)
    return 'allocates without a size, and no argument of its own gives the size of a block';

  const takers = [allocate, allocateAligned, free, reallocate].flatMap((use) => use?.takers ?? []);
  const held = limitOf(takers.map(({ align }) => align));
  const most = smallest(
    held && held < 2 ** 31 - 1 ? (held + 1) / 2 : undefined,
    asserted.most,
    construction.alignment,
  );
  // The blocks of a pool lie where they lie.
  const alignments = allocateAligned && !oneSize ? { least: asserted.least, most } : undefined;
  const wanted = (alignments && declaredAlignment) ?? element?.alignment ?? USUAL_ALIGNMENT;
  return {
    ...operations,
    type: candidate.type,
    construction,
    oneSize,
    hasMaxSize: abilities.calls.some(({ name }) => name === 'max_size'),
    spills: [construction.make, construction.init].some(takesBuffer) && asksSystemLater(candidate, outline),
    isFreedByResult: allocate.call.result.kind === 'owner' && !free,
    largestRequest: limitOf(takers.flatMap(({ size, count, old_size }) => [size, count, old_size])),
    usualAlignment: Math.max(asserted.least ?? 1, Math.min(wanted, most ?? wanted)),
    declaredAlignment,
    alignments,
  };
}

/** Only what the class's interface makes certain. */
export function impliedBy(plan: Plan): Overrides {
  const { oneSize, element, allocate, free, construction, alignments, usualAlignment } = plan;
  const isAskedToAlign = alignments && allocate.takers.align;
  const wholeBlocks = !element && oneSize && Number.isInteger(Math.log2(oneSize)) ? oneSize : undefined;
  const granularity =
    wholeBlocks ?? (construction.alignment && UNIT) ?? (element && element.alignment < 8 ? 8 : undefined);
  const implied: Overrides = {
    align: isAskedToAlign ? usualAlignment : element?.alignment,
    minSize: oneSize,
    maxSize: oneSize,
    maxHeap: construction.largestHeap,
    granularity,
    freeOrder: free?.values.length === 0 ? 'lifo' : undefined,
  };
  return Object.fromEntries(Object.entries(implied).filter(([, value]) => value !== undefined));
}
