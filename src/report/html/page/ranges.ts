import type { Range } from '../page-data.js';

export function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, value));
}

/** Joins ranges that lie at most `gap` apart. They must be sorted by start. */
export function mergeRanges(ranges: Iterable<Range>, gap = 0): Range[] {
  const merged: { start: number; end: number }[] = [];
  for (const { start, end } of ranges) {
    const last = merged[merged.length - 1];
    if (last && start - last.end <= gap) last.end = Math.max(last.end, end);
    else merged.push({ start, end });
  }
  return merged;
}

/** The first index at which `holds` does, given that it holds from there on; the length if there is none. */
export function firstIndex<T>(items: readonly T[], holds: (item: T) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function contains({ start, end }: Range, address: number): boolean {
  return address >= start && address < end;
}

/** An empty block still owns its address, so it is drawn as one byte. */
export function atLeastOneByte({ start, end }: Range): Range {
  return { start, end: Math.max(end, start + 1) };
}
