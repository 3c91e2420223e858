import type { Stats, WalkedBlock } from '../contract.js';
import { plural } from './describe.js';
import { describeValue } from './describe-value.js';
import type { HeapState } from './heap-state.js';
import { rejectPromise } from './placement-checks.js';
import { violate } from './violation.js';

export const FIGURES = ['liveBlocks', 'usedBytes', 'freeBytes', 'largestFree'] as const;

/** Short cases are inspected after every call. */
const EAGER_CALLS = 24;
const LONG_CASE = 20_000;
const FIRST_WRAP = 128;
const NEVER = 2 ** 30;

/** Holds `check`, `stats` and `walk` against the model, as often as keeps their cost constant per call. */
export class Inspector {
  firstStats: Stats = {};
  private nextCall = NEVER;
  /** A narrow counter is wrong only while that many blocks are live, so each new power of two is inspected. */
  private nextLiveCount = NEVER;
  /** Used entries of a fresh heap are the allocator's own control data. */
  private controlData: Set<number> | undefined;

  constructor(private readonly state: HeapState) {}

  start(): void {
    const { check, stats, walk } = this.state.allocator;
    if (check || stats || walk) {
      this.nextCall = 0;
      this.nextLiveCount = FIRST_WRAP;
    }
    this.firstStats = this.inspect(0);
  }

  /** A heap of a new shape may have control data in new places. */
  expectControlData(): void {
    const { state, controlData } = this;
    const isUnowned = ({ offset, size }: WalkedBlock): boolean =>
      (state.live.startAbove(offset) ?? offset + size) >= offset + size;
    for (const entry of readWalk(state) ?? [])
      if (!entry.free && isUnowned(entry)) controlData?.add(entry.offset);
  }

  afterCall(calls: number): void {
    const doubled = this.state.live.count >= this.nextLiveCount;
    if (doubled) this.nextLiveCount *= 2;
    if (doubled || calls >= this.nextCall) this.inspect(calls);
  }

  inspect(calls: number): Stats {
    const { state } = this;
    const { allocator } = state;
    if (allocator.check)
      rejectPromise(
        'check()',
        state.sideCall('check', () => allocator.check?.()),
      );
    const stats = checkStats(state);
    const entries = readWalk(state);
    if (entries) {
      this.controlData ??= new Set(entries.filter(({ free }) => !free).map(({ offset }) => offset));
      checkWalk(state, entries, this.controlData);
    }
    const cost = state.live.count + (entries?.length ?? 0);
    const pause = calls < EAGER_CALLS ? Math.floor(cost / 64) : 16 + cost * (calls < LONG_CASE ? 2 : 16);
    this.nextCall = Math.max(this.nextCall, calls + pause);
    return stats;
  }
}

export function checkStats(state: HeapState): Stats {
  const { allocator, live } = state;
  if (!allocator.stats) return {};
  const reported = state.sideCall('stats', () => allocator.stats?.());
  rejectPromise('stats()', reported);
  if (typeof reported !== 'object' || reported === null) {
    violate('stats', `stats() returned ${describeValue(reported)}, not an object`);
  }
  // A copy, as an allocator may return the object that it counts in.
  const stats: Stats = {};
  const wrong = (figure: keyof Stats, why: string): never =>
    violate('stats', `after ${state.call}, stats().${figure} is ${describeValue(stats[figure])}, ${why}`, {
      site: figure,
    });
  for (const figure of FIGURES) {
    const value = state.sideCall('stats', () => reported[figure]);
    stats[figure] = value;
    if (value !== undefined && (typeof value !== 'number' || Number.isNaN(value)))
      wrong(figure, 'not a number');
  }
  if (stats.liveBlocks !== undefined && stats.liveBlocks !== live.count) {
    wrong('liveBlocks', `with ${plural(live.count, 'block')} live`);
  }
  if (stats.usedBytes !== undefined && stats.usedBytes < live.requestedBytes) {
    wrong('usedBytes', `below the ${live.requestedBytes} bytes requested`);
  }
  return stats;
}

/** The entries by address, each inside the heap; undefined without `walk`. */
export function readWalk(state: HeapState): WalkedBlock[] | undefined {
  const { allocator } = state;
  if (!allocator.walk) return undefined;
  const entries: WalkedBlock[] = [];
  let landmark: WalkedBlock | undefined;
  state.enter('walk');
  for (const { offset, size, free } of allocator.walk()) {
    const whole = Number.isInteger(offset) && Number.isInteger(size) && size >= 0;
    if (!whole || (state.given && !state.holds(offset, size))) {
      const entry = describeValue({ offset, size, free });
      violate('walk', `walk() gave ${entry}, which is not inside the heap`, { site: 'outside' });
    }
    // Brent's cycle detection, so that a walk that goes round in circles ends.
    if (offset === landmark?.offset && size === landmark.size) {
      violate('walk', `walk() gave the block ${state.span(offset, size)} twice`, { site: 'overlap' });
    }
    const count = entries.push({ offset, size, free: Boolean(free) });
    if ((count & (count - 1)) === 0) landmark = entries[count - 1];
  }
  state.leave();
  const ascending = entries.every((entry, i) => i === 0 || entries[i - 1].offset < entry.offset);
  return ascending ? entries : entries.sort((a, b) => a.offset - b.offset || a.size - b.size);
}

function checkWalk(state: HeapState, entries: readonly WalkedBlock[], controlData: Set<number>): void {
  const wrong = (site: string, start: number, size: number, why: string): never =>
    violate('walk', `after ${state.call}, walk() ${why}`, {
      site,
      range: { start, end: start + (size || 1) },
    });
  let previousEnd = 0;
  const blocks = state.live.byAddress();
  let matched = 0;
  let block = blocks.at(0);
  for (const { offset, size, free } of entries) {
    if (offset < previousEnd) {
      wrong(
        'overlap',
        offset,
        size,
        `gave ${state.span(offset, size)} and a block that ends at ${state.at(previousEnd)}`,
      );
    }
    previousEnd = offset + size;
    if (free || (block && block.ptr < offset)) continue;
    if (block && block.ptr + block.size <= previousEnd) block = blocks.at(++matched);
    else if (!controlData.has(offset) && size > 0 && !(block && block.ptr < previousEnd)) {
      wrong('live set', offset, size, `gave ${state.span(offset, size)} as used, but no live block is there`);
    }
  }
  if (block) {
    const name = `${state.nameOf(block.id)} (${state.span(block.ptr, block.size)})`;
    wrong('live set', block.ptr, block.size, `gave no used entry of its own to live block ${name}`);
  }
}
