import { namer } from '../../../model/operation.js';
import type { PackedStep, PageData, Range } from '../page-data.js';
import { atLeastOneByte, mergeRanges } from './ranges.js';

/** Shown on both sides of a heap or a fault. */
const MARGIN = 32;
/** Stretches of memory further apart than this are shown as separate regions. */
const REGION_GAP = 2 ** 16;

/** One block at one place and size. A realloc ends one and begins another. `end` is its usable end. */
export interface Block extends Range {
  readonly id: number;
  readonly requested: number;
  /** It is live after the steps from `born` up to, and not including, `died`. */
  readonly born: number;
  died: number;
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
  /** The last call went wrong halfway, so the blocks that it was to free are still shown. */
  readonly lastCallBroke: boolean;
  private readonly growth: { step: number; bytes: number }[] = [];

  constructor(readonly data: PageData) {
    const { steps, fault } = data;
    this.nameOf = namer(data.names);
    this.lastStep = steps.length - 1;
    this.lastCallBroke = fault?.range !== undefined || fault?.kind === 'crash' || fault?.kind === 'hang';
    this.liveBytes = new Float64Array(steps.length);
    this.replay(steps);
    this.blocks.sort((a, b) => a.start - b.start);
    this.regions = this.findRegions();
  }

  liveAfter(step: number): Block[] {
    return this.blocks.filter((block) => block.born <= step && step < block.died);
  }

  heapAfter(step: number): Range | undefined {
    const { heap } = this.data;
    const grown = this.growth.reduce((sum, growth) => (growth.step <= step ? sum + growth.bytes : sum), 0);
    return heap && { start: heap.base, end: heap.base + heap.size + grown };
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
    steps.forEach((packed, step) => {
      const [kind, id, size, , , , start, usable, freed = []] = packed;
      for (const freedId of freed) end(freedId, step);
      if (kind === 'free') end(id, step);
      else if (kind === 'grow') this.growth.push({ step, bytes: Number(size) });
      else if (typeof start === 'number' && typeof usable === 'number') {
        end(id, step);
        const requested = requestedBy(packed);
        const block = { id, start, end: start + usable, requested, born: step, died: steps.length };
        this.blocks.push(block);
        live.set(id, block);
        bytes += requested;
      }
      this.liveBytes[step] = bytes;
    });
  }

  private findRegions(): Range[] {
    const fault = this.data.fault?.range;
    // A bad block may claim to be exabytes long.
    const faultStart = fault && { start: fault.start, end: Math.min(fault.end, fault.start + REGION_GAP) };
    const parts = [...mergeRanges(this.blocks, REGION_GAP), this.heapAfter(this.lastStep), faultStart]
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
