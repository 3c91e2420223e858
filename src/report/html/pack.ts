import type { WalkedBlock } from '../../contract.js';
import { growthRoom } from '../../model/arena.js';
import type { HeapSpec, Size } from '../../model/operation.js';
import type { Outcome, Step } from '../../model/outcome.js';
import type { PackedStep, PageData } from './page-data.js';
import type { ReportInput } from './report-input.js';

export function packPageData({ case: { heap, ops, names }, outcome }: ReportInput): PageData {
  const { violation, timeline } = outcome;
  const range = violation?.range;
  // A death that did not repeat leaves the calls, but no results.
  const made = timeline?.steps ?? (outcome.ops ?? ops).map((op) => ({ op, implied: false }));
  // An epilogue that found nothing is left out: its probes fill the heap, and would dwarf the case in every chart.
  const steps = violation ? made : made.filter(({ implied }) => !implied);
  const layouts = timeline?.layouts.filter(({ step }) => step < steps.length) ?? [];
  return {
    heap: obtainsOwnMemory(outcome, heap) ? undefined : { base: heap.base, size: heap.size },
    names,
    steps: steps.map(packStep),
    walks: layouts.map(({ step, blocks }) => [step, packWalk(blocks)]),
    fault: violation && {
      kind: violation.kind,
      range: range && isAddress(range.start) && Number.isFinite(range.end) ? range : undefined,
      actual: violation.bytes?.actual,
      culprit: violation.culprit,
    },
  };
}

/** The fill is measured only of a heap that was given, and by a process that lived to tell. */
function obtainsOwnMemory({ tally, timeline }: Outcome, { base, size }: HeapSpec): boolean {
  const served =
    timeline?.steps.filter(({ implied, usable, op }) => !implied && usable !== undefined && op.size > 0) ??
    [];
  const outside = ({ result }: Step): boolean =>
    Number(result) < base || Number(result) > base + size + growthRoom({ base, size });
  return tally.peakFill === 0 && (tally.peakLiveBlocks > 0 ? served.length > 0 : served.some(outside));
}

function packStep({ op, implied, from, result, usable, freed }: Step): PackedStep {
  const call = [op.kind, op.id, packSize(op.size), packSize(op.arg), implied ? 1 : 0, from ?? null] as const;
  const returned = typeof result === 'number' && !isAddress(result) ? String(result) : result;
  if (freed !== undefined) return [...call, returned ?? null, usable ?? null, freed];
  return returned === undefined ? call : [...call, returned, usable ?? null];
}

function packSize(size: Size): number | string {
  return typeof size === 'bigint' ? String(size) : size;
}

function packWalk(blocks: readonly WalkedBlock[]): number[] {
  return blocks
    .filter(({ offset, size }) => isAddress(offset) && isAddress(size))
    .sort((a, b) => a.offset - b.offset)
    .flatMap(({ offset, size, free }) => [offset, size, free ? 1 : 0]);
}

function isAddress(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}
