import { describeAddress } from '../model/describe.js';
import type { HeapSpec } from '../model/operation.js';
import { requestedBytes } from '../model/operation.js';
import type { Step } from '../model/outcome.js';
import type { Span } from '../model/regions.js';
import type { Region } from '../model/subject.js';
import type { Violation } from '../model/violation.js';
import { printable } from './plain-text.js';

const COLUMNS = 64;
/** Of self-obtained memory, blocks further than this from the fault are left off the map. */
const NEIGHBOURHOOD = 2 ** 24;

interface Named extends Span {
  readonly name: string;
}

function spanOf({ op, result, usable }: Step, nameOf: (id: number) => string): Named | undefined {
  if (typeof result !== 'number') return undefined;
  return {
    name: nameOf(op.id),
    start: result,
    end: result + Math.max(1, usable ?? Number(requestedBytes(op))),
  };
}

/** The blocks that are live after these steps, and the one that the last step returned if it failed its checks. */
function blocksAfter(
  steps: readonly Step[],
  nameOf: (id: number) => string,
): { live: Named[]; rejected?: Named } {
  const live = new Map<number, Named>();
  let rejected: Named | undefined;
  for (const step of steps) {
    for (const { id, ptr, usable } of step.moved ?? [])
      live.set(id, { name: nameOf(id), start: ptr, end: ptr + Math.max(1, usable) });
    const block = spanOf(step, nameOf);
    if (block && step.usable === undefined) rejected = block;
    else if (block) live.set(step.op.id, block);
    // A last free is the one that found the fault, or the block that it left is what there is to see.
    if (step.op.kind === 'free' && step !== steps.at(-1)) live.delete(step.op.id);
    for (const id of step.freed ?? []) live.delete(id);
  }
  return { live: [...live.values()], rejected };
}

function row(spans: readonly Named[], view: Span, background: (address: number) => string): string {
  const scale = (view.end - view.start) / COLUMNS;
  const cells = Array.from({ length: COLUMNS }, (_, i) => background(view.start + i * scale));
  for (const { name, start, end } of spans.filter((span) => span.end > view.start && span.start < view.end)) {
    const first = Math.max(0, Math.floor((start - view.start) / scale));
    const last = Math.min(COLUMNS, Math.ceil((end - view.start) / scale));
    cells.fill(/^[a-z^]$/i.test(name) ? name : '#', first, last);
  }
  return cells.join('');
}

function enclosing(spans: readonly Span[]): Span {
  return spans.reduce((all, span) => ({
    start: Math.min(all.start, span.start),
    end: Math.max(all.end, span.end),
  }));
}

/** The stretch worth drawing: the fault with the blocks around it, or else every block. */
function viewOf(
  blocks: readonly Span[],
  fault: Span | undefined,
  heap: Span | undefined,
  origin: number,
): Span | undefined {
  const anchor = fault ?? blocks.at(0);
  if (!anchor) return undefined;
  const near = blocks.filter(({ start }) => Math.abs(start - anchor.start) < NEIGHBOURHOOD);
  const nearest = fault
    ? near.toSorted((a, b) => Math.abs(a.start - fault.start) - Math.abs(b.start - fault.start)).slice(0, 6)
    : near;
  let { start, end } = enclosing([anchor, ...nearest]);
  end = Math.min(end, Math.max(heap?.end ?? start + NEIGHBOURHOOD, anchor.start) + 64);
  const margin = Math.ceil((end - start) / 16);
  start = Math.max(Math.min(origin, start), origin + Math.floor((start - margin - origin) / 8) * 8);
  return { start, end: start + COLUMNS * Math.ceil((end + margin - start) / COLUMNS) };
}

/** The region of the latest of the blocks that start nearest below this address. */
function regionOf(address: number, steps: readonly Step[]): Region | undefined {
  const below = steps.filter(({ result }) => typeof result === 'number' && result <= address);
  return below.toSorted((a, b) => Number(a.result) - Number(b.result)).at(-1)?.region;
}

/** A few lines that draw the heap as it was at the failure, or before the epilogue for a probe's verdict. */
export function heapMap(
  steps: readonly Step[],
  violation: Violation,
  heap: HeapSpec | undefined,
  nameOf: (id: number) => string,
): string[] {
  const shown = violation.probe ? steps.filter(({ implied }) => !implied) : steps;
  const { live, rejected } = blocksAfter(shown, nameOf);
  const spans =
    shown.findLast((step) => step.heap)?.heap ?? (heap && [{ start: heap.base, end: heap.base + heap.size }]);
  const bounds = spans && enclosing(spans);
  const region = regionOf(violation.range?.start ?? live.at(0)?.start ?? 0, shown);
  const view = viewOf(rejected ? [...live, rejected] : live, violation.range, bounds, region?.start ?? 0);
  if (!view) return [];
  const blank = (): string => ' ';
  const free = (address: number): string =>
    spans?.every(({ start, end }) => address < start || address >= end) ? '~' : '.';
  const scale = (view.end - view.start) / COLUMNS;
  const label = violation.probe ? 'before' : 'live';
  const [from, to] = [view.start, view.end].map((address) => printable(describeAddress(address, region)));
  const lines = [
    `        ${from.padEnd(COLUMNS - to.length)}${to}`,
    `${label.padEnd(7)}|${row(live, view, free)}|`,
  ];
  if (rejected) lines.push(`new     ${row([rejected], view, blank)}`);
  if (violation.range) lines.push(`        ${row([{ ...violation.range, name: '^' }], view, blank)}`);
  const legend = [
    `${scale} byte${scale === 1 ? '' : 's'} a column`,
    '. not live',
    ...(lines[1].includes('~') ? ['~ outside the heap'] : []),
  ];
  lines.push(`        ${legend.join(', ')}`);
  return lines.map((line) => line.trimEnd()).filter(Boolean);
}
