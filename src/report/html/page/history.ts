import { namer } from '../../../model/operation.js';
import type { PackedStep, PageData, Range } from '../page-data.js';
import { addressText } from './addresses.js';
import { atLeastOneByte, mergeRanges } from './ranges.js';

/** Shown on both sides of a heap or a fault. */
const MARGIN = 32;
/** Stretches of memory further apart than this are shown as separate regions. */
const REGION_GAP = 2 ** 16;

/** One block at one place and size. A realloc or a move ends one and begins another. `end` is its usable end. */
export interface Block extends Range {
  readonly id: number;
  readonly requested: number;
  /** It is live after the steps from `born` up to, and not including, `died`. */
  readonly born: number;
  died: number;
  /** The step that allocated it, which is earlier than `born` if it has moved. */
  readonly allocated: number;
}

/** The life of every block, from which the heap after any step is one pass away. */
export class History {
  readonly nameOf: (id: number) => string;
  readonly lastStep: number;
  /** Sorted by address. */
  readonly blocks: Block[] = [];
  /** The bytes requested by the blocks live after each step. */
  readonly liveBytes: Float64Array;
  /** The parts of the address space that are worth showing. */
  readonly regions: readonly Range[];
  /** The same, parted further where a region of the heap begins, as the guard before it is no waste. */
  readonly pieces: readonly Range[];
  /** The last call went wrong halfway, so the blocks that it was to free are still shown. */
  readonly lastCallBroke: boolean;
  /** The blocks that each step moved, in their new places. */
  readonly arrivals = new Map<number, Block[]>();

  constructor(readonly data: PageData) {
    const { steps, fault } = data;
    this.nameOf = namer(data.names);
    this.lastStep = steps.length - 1;
    const isSudden = fault?.range !== undefined || ['crash', 'hang', 'deadlock'].includes(fault?.kind ?? '');
    this.lastCallBroke = isSudden && !this.sideCallFailed;
    this.liveBytes = new Float64Array(steps.length);
    this.replay(steps);
    this.blocks.sort((a, b) => a.start - b.start);
    this.regions = this.findRegions();
    const cuts = [
      ...this.regions.map(({ end }) => end),
      ...(this.heapAfter(this.lastStep) ?? []).map(({ start }) => start),
    ];
    this.pieces = cuts.sort((a, b) => a - b).map((end, at) => ({ start: cuts[at - 1] ?? 0, end }));
  }

  /** The violation showed in a call such as `check`, after the last step. */
  get sideCallFailed(): boolean {
    const { fault } = this.data;
    return fault?.sideCall !== undefined && fault.culprit === undefined;
  }

  at(address: number, reach?: number): string {
    return addressText(this.data.origins, address, reach);
  }

  liveAfter(step: number): Block[] {
    return this.blocks.filter((block) => block.born <= step && step < block.died);
  }

  /** The heap's regions, by address. */
  heapAfter(step: number): readonly Range[] | undefined {
    const { heap, shapes } = this.data;
    const changed = shapes.findLast(([at]) => at <= step)?.[1];
    return heap && (changed ?? [{ start: heap.base, end: heap.base + heap.size }]);
  }

  private replay(steps: readonly PackedStep[]): void {
    const live = new Map<number, Block>();
    let bytes = 0;
    const end = (id: number, step: number): void => {
      const block = live.get(id);
      if (!block || (step === this.lastStep && this.lastCallBroke)) return;
      block.died = step;
      bytes -= block.requested;
      live.delete(id);
    };
    let nextMove = 0;
    const followMoves = (step: number): void => {
      const arrived: Block[] = [];
      for (; this.data.moves[nextMove]?.[0] === step; nextMove++) {
        const [, id, start, usable] = this.data.moves[nextMove];
        const old = live.get(id);
        if (!old) continue;
        const block = { ...old, start, end: start + usable, born: step };
        old.died = step;
        this.blocks.push(block);
        live.set(id, block);
        arrived.push(block);
      }
      if (arrived.length > 0) this.arrivals.set(step, arrived);
    };
    steps.forEach((packed, step) => {
      const [kind, id, , , , , start, usable, freed = []] = packed;
      for (const freedId of freed) end(freedId, step);
      if (kind === 'free') end(id, step);
      else if (typeof start === 'number' && typeof usable === 'number') {
        end(id, step);
        const requested = requestedBy(packed);
        const block = {
          id,
          start,
          end: start + usable,
          requested,
          born: step,
          died: steps.length,
          allocated: step,
        };
        this.blocks.push(block);
        live.set(id, block);
        bytes += requested;
      }
      followMoves(step);
      this.liveBytes[step] = bytes;
    });
  }

  private findRegions(): Range[] {
    const fault = this.data.fault?.range;
    // A bad block may claim to be exabytes long.
    const faultStart = fault && { start: fault.start, end: Math.min(fault.end, fault.start + REGION_GAP) };
    const heaps = [-1, ...this.data.shapes.map(([step]) => step)].flatMap(
      (step) => this.heapAfter(step) ?? [],
    );
    const parts = [...mergeRanges(this.blocks, REGION_GAP), ...heaps, faultStart]
      .filter((part) => part !== undefined)
      .map(atLeastOneByte)
      .map(({ start, end }) => ({ start: Math.max(0, start - MARGIN), end: end + MARGIN }))
      .sort((a, b) => a.start - b.start);
    return parts.length > 0 ? mergeRanges(parts, REGION_GAP) : [{ start: 0, end: MARGIN }];
  }
}

export function requestedBy([kind, , size, arg]: PackedStep): number {
  return kind === 'calloc' ? Number(size) * Number(arg) : Number(size);
}
