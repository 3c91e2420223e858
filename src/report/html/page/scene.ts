import type { Fault, Range } from '../page-data.js';
import { formatCount } from './format.js';
import { type Block, type History, requestedBy } from './history.js';
import { atLeastOneByte, contains } from './ranges.js';

/** Everything that is drawn of the heap after one step. */
export interface Scene {
  readonly step: number;
  /** Undefined when the target obtains its own memory. */
  readonly heap: readonly Range[] | undefined;
  readonly live: readonly Block[];
  /** The free blocks, if the heap was walked here. All else that is not live is then the allocator's own. */
  readonly free: readonly Range[] | undefined;
  /** What this call returned, whether or not it passed the checks. */
  readonly returned: (Range & { readonly id: number }) | undefined;
  /** The blocks that this call moved, in their new places. */
  readonly moved: readonly Block[];
  /** What this call gave back, and the places that it moved blocks from. */
  readonly released: readonly Block[];
  readonly fault: Fault | undefined;
}

export function sceneAfter(history: History, step: number): Scene {
  const { steps, fault } = history.data;
  const isLast = step === history.lastStep;
  const broke = isLast && history.lastCallBroke;
  const live = history.liveAfter(step);
  const [, id, , , , from, start, usable] = steps[step] ?? [];
  return {
    step,
    heap: history.heapAfter(step),
    live,
    free: freeBlocks(history, step) ?? (broke ? freeBlocks(history, step - 1) : undefined),
    returned:
      typeof start === 'number'
        ? { id, start, end: start + (usable ?? requestedBy(steps[step])) }
        : undefined,
    moved: history.arrivals.get(step) ?? [],
    released: [
      ...(broke ? live.filter((block) => block.start === from && block.born < step) : []),
      ...history.blocks.filter((block) => block.died === step),
    ],
    fault: isLast || step >= (fault?.culprit ?? Number.POSITIVE_INFINITY) ? fault : undefined,
  };
}

function freeBlocks(history: History, step: number): Range[] | undefined {
  const entries = history.data.walks.find(([walked]) => walked === step)?.[1];
  if (!entries) return undefined;
  const free: Range[] = [];
  for (let at = 0; at < entries.length; at += 3) {
    if (entries[at + 2]) free.push({ start: entries[at], end: entries[at] + entries[at + 1] });
  }
  return free;
}

/** The address that the step is about. */
export function subjectOf({ fault, returned, moved, released }: Scene): number | undefined {
  return (fault?.range ?? returned ?? moved[0] ?? released[0])?.start;
}

export function blockAt(scene: Scene, address: number): Block | undefined {
  return scene.live.find((block) => contains(atLeastOneByte(block), address));
}

export function describeAddress(history: History, scene: Scene, address: number): string {
  const offending = scene.fault?.range && contains(scene.fault.range, address) ? ' (offending)' : '';
  return `${history.at(address)}${offending}: ${describeOwner(history, scene, address)}`;
}

function describeOwner(history: History, scene: Scene, address: number): string {
  const block = blockAt(scene, address);
  if (block) {
    const sizes = `${formatCount(block.requested)} bytes requested, ${formatCount(block.end - block.start)} usable`;
    const move = block.born > block.allocated ? `, moved here by call ${formatCount(block.born + 1)}` : '';
    const origin = `from call ${formatCount(block.allocated + 1)} (click to go there)${move}`;
    return `byte ${formatCount(address - block.start)} of ${history.nameOf(block.id)}, ${sizes}, ${origin}`;
  }
  if (scene.heap?.every((region) => !contains(region, address))) return 'outside the heap';
  if (!scene.free) return 'in no live block';
  const hole = scene.free.find((range) => contains(range, address));
  if (!hole) return "the allocator's own";
  return `in a free block of ${formatCount(hole.end - hole.start)} bytes at ${history.at(hole.start)}`;
}
