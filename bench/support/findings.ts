import type { Fault } from '../../properties/faults/fault.js';
import type { ViolationKind } from '../../src/model/violation.js';
import { duration, median } from './figures.js';

/** One harness finding one fault with one seed. A miss is null. */
export interface SavedFinding {
  readonly foundAfterMs: number;
  readonly kind?: ViolationKind;
  /** The length of the shrunk case, where there is one. */
  readonly calls?: number;
  readonly shrinkMs?: number;
  readonly processMs?: number;
}

export type Trials = readonly (SavedFinding | null)[];

export function countFound(trials: Trials): number {
  return trials.filter((trial) => trial !== null).length;
}

/** A figure from each finding that has it. */
export function figuresOf(trials: Trials, figure: 'calls' | 'shrinkMs'): number[] {
  return trials.flatMap((trial) => trial?.[figure] ?? []);
}

/** A miss counts as slower than any finding, so that missing the hard faults cannot improve the median. */
export function medianTime(trials: Trials, figure: 'foundAfterMs' | 'processMs'): number {
  return median(trials.map((trial) => trial?.[figure] ?? Infinity));
}

export function foundCell(trials: Trials): string {
  return `${countFound(trials)}/${trials.length}`;
}

export function timeCell(trials: Trials, figure: 'foundAfterMs' | 'processMs'): string {
  const time = medianTime(trials, figure);
  return time === Infinity ? 'missed' : duration(time);
}

/** The median, with the longest in brackets. */
export function lengthCell(trials: Trials): string {
  const lengths = figuresOf(trials, 'calls');
  return lengths.length === 0 ? '-' : `${median(lengths)} (${Math.max(...lengths)})`;
}

export function alwaysFoundCell(byFault: readonly Trials[]): string {
  return `${byFault.filter((trials) => !trials.includes(null)).length}/${byFault.length}`;
}

/** allocfuzz and another harness on one fault, seed by seed. */
export interface Contest extends Fault {
  readonly ours: Trials;
  readonly theirs: Trials;
}

/** Names the faults that allocfuzz gave a kind or a length that the gallery's index does not allow. */
export function departures(contests: readonly Contest[]): string {
  const notes = contests.flatMap(({ name, kinds, maxCalls, ours }) => {
    const wrongKinds = new Set(
      ours.flatMap((trial) => trial?.kind ?? []).filter((kind) => !kinds.includes(kind)),
    );
    const tooLong = figuresOf(ours, 'calls').filter((calls) => calls > maxCalls).length;
    return [
      ...[...wrongKinds].map((kind) => `${name} (shown as ${kind})`),
      ...(tooLong > 0 ? [`${name} (above ${maxCalls} calls on ${tooLong} of ${ours.length} seeds)`] : []),
    ];
  });
  return `Of another kind, or longer, than the fault needs: ${notes.join(', ') || 'none'}.`;
}
