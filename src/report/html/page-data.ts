import type { OpKind } from '../../model/operations.js';

/** What the page's script is given, as JSON. */
export interface PageData {
  /** Absent when the target obtains its own memory. */
  readonly heap?: { readonly base: number; readonly size: number };
  readonly names?: readonly string[];
  readonly steps: readonly PackedStep[];
  /** For each step that was walked (-1: before the first): offset, size and 1 if free, entry after entry. */
  readonly walks: readonly (readonly [step: number, entries: readonly number[]])[];
  readonly fault?: Fault;
}

export interface Fault {
  readonly kind: string;
  readonly range?: Range;
  /** The first bytes from `range.start`. */
  readonly actual?: readonly number[];
  /** The step that damaged a canary, which may be long before the one that found it. */
  readonly culprit?: number;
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
