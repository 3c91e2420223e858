import type { OpKind } from '../../model/operations.js';

/** What the page's script is given, as JSON. */
export interface PageData {
  /** Absent when the target obtains its own memory. */
  readonly heap?: { readonly base: number; readonly size: number };
  readonly names?: readonly string[];
  readonly steps: readonly PackedStep[];
  /** For each step that was walked (-1: before the first): offset, size and 1 if free, entry after entry. */
  readonly walks: readonly (readonly [step: number, entries: readonly number[]])[];
  /** The heap's regions from each step that changed them. */
  readonly shapes: readonly (readonly [step: number, regions: readonly Range[]])[];
  /** The blocks that the allocator moved, in their new places, in order. */
  readonly moves: readonly (readonly [step: number, id: number, start: number, usable: number])[];
  /** For each step, if the case has threads. */
  readonly turns?: readonly Turn[];
  readonly origins: readonly Origin[];
  readonly fault?: Fault;
}

export interface Turn {
  readonly thread: number;
  /** The call began in an earlier step. */
  readonly isResumed?: true;
  /** Why it went no further in this one. */
  readonly stop?: string;
}

/** A piece of the target's own memory that addresses are counted from. */
export interface Origin {
  readonly name: string;
  readonly start: number;
  /** The addresses that are known to lie in it. */
  readonly known: Range;
}

export interface Fault {
  readonly kind: string;
  readonly range?: Range;
  /** The first bytes from `range.start`. */
  readonly actual?: readonly number[];
  /** The step that damaged a canary, which may be long before the one that found it; -1: before the first. */
  readonly culprit?: number;
  /** The call, such as `check`, that followed the culprit or else the last step, and is to blame in its place. */
  readonly sideCall?: string;
}

/** Addresses, end excluded. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A `Step` as a tuple, which is a third of the size. Absent fields at the end are left out. */
export type PackedStep = readonly [
  kind: OpKind,
  id: number,
  size: number | string,
  arg: number | string,
  implied: 0 | 1,
  from: number | null,
  result?: number | string | null,
  usable?: number | null,
  freed?: readonly number[],
];
