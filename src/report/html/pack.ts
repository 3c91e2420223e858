import type { WalkedBlock } from '../../contract.js';
import type { Size } from '../../model/operation.js';
import type { Step } from '../../model/outcome.js';
import { needsThreads, threadOf } from '../../model/threads/threads.js';
import type { Origin, PackedStep, PageData } from './page-data.js';
import type { ReportInput } from './report-input.js';

export function packPageData({ case: { heap, ops, names }, outcome, ownsMemory }: ReportInput): PageData {
  const { violation, timeline } = outcome;
  const range = violation?.range;
  // A death that did not repeat leaves the calls, but no results.
  const made: readonly Step[] = timeline?.steps ?? (outcome.ops ?? ops).map((op) => ({ op, implied: false }));
  // An epilogue that found nothing is left out: its probes fill the heap, and would dwarf the case in every chart.
  const steps = violation ? made : made.filter(({ implied }) => !implied);
  const layouts = timeline?.layouts.filter(({ step }) => step < steps.length) ?? [];
  return {
    heap: ownsMemory ? undefined : { base: heap.base, size: heap.size },
    names,
    steps: steps.map(packStep),
    walks: layouts.map(({ step, blocks }) => [step, packWalk(blocks)]),
    shapes: steps.flatMap((step, index) => (step.heap ? [[index, step.heap] as const] : [])),
    moves: steps.flatMap(({ moved = [] }, index) =>
      moved
        .filter(({ ptr }) => isAddress(ptr))
        .map(({ id, ptr, usable }) => [index, id, ptr, usable] as const),
    ),
    turns: steps.some(({ op, stop }) => needsThreads(op) || stop)
      ? steps.map(({ op, isResumed, stop }) => ({ thread: threadOf(op), isResumed, stop }))
      : undefined,
    origins: originsOf(steps),
    fault: violation && {
      kind: violation.kind,
      range: range && isAddress(range.start) && Number.isFinite(range.end) ? range : undefined,
      actual: violation.bytes?.actual,
      culprit: violation.culprit,
      sideCall: violation.sideCall ?? (violation.culprit === -1 ? 'create' : undefined),
    },
  };
}

export function originsOf(steps: readonly Step[]): Origin[] {
  const origins = new Map<number, Origin>();
  for (const { result, usable, region, moved = [] } of steps) {
    for (const block of [{ ptr: Number(result), usable, region }, ...moved]) {
      if (!block.region) continue;
      const { name, start, size = 0 } = block.region;
      const before = origins.get(start)?.known ?? { start, end: start + size };
      const known = {
        start: Math.min(before.start, block.ptr),
        end: Math.max(before.end, block.ptr + (block.usable || 1)),
      };
      origins.set(start, { name, start, known });
    }
  }
  return [...origins.values()];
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
