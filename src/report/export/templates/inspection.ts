import { endOf, fail, holds, run } from './checks.js';

export function selfCheck(): void {
  try {
    run.instance.allocator.check?.();
  } catch (error) {
    fail('self-check', error instanceof Error ? String(error.stack) : String(error));
  }
}

export function checkStats(): void {
  const figures = run.instance.allocator.stats();
  const requested = [...run.live.values()].reduce((sum, { size }) => sum + size, 0);
  const { liveBlocks = run.live.size, usedBytes = requested, freeBytes = 0, largestFree = 0 } = figures;
  if (
    ![usedBytes, freeBytes, largestFree].every(
      (figure) => typeof figure === 'number' && !Number.isNaN(figure),
    )
  ) {
    fail('stats', 'a figure is not a number');
  }
  if (liveBlocks !== run.live.size) fail('stats', `liveBlocks is ${liveBlocks}, not ${run.live.size}`);
  if (usedBytes < requested) fail('stats', `usedBytes is ${usedBytes}, below ${requested}`);
}

/** The used entries of the first walk are the allocator's own. */
const controlData = new Set<number>();

export function checkWalk(): void {
  const entries = [];
  for (const { offset, size, free } of run.instance.allocator.walk()) {
    if (!(size >= 0 && holds(offset, size)))
      fail('walk', `${size} bytes at ${offset} are not inside the heap`);
    if (entries.push({ offset, size, free }) > 2 ** 22) fail('walk', 'the walk does not end');
  }
  const uncovered = [...run.live.values()].sort((a, b) => b.ptr - a.ptr);
  let previousEnd = 0;
  for (const { offset, size, free } of entries.sort((a, b) => a.offset - b.offset || a.size - b.size)) {
    if (offset < previousEnd) fail('walk', `the entry at ${offset} overlaps the one before`);
    previousEnd = offset + size;
    if (free) continue;
    if (run.calls === 0) controlData.add(offset);
    const lowest = uncovered[uncovered.length - 1];
    if (lowest && lowest.ptr >= offset && lowest.ptr + lowest.size <= previousEnd) uncovered.pop();
    else if (size > 0 && !controlData.has(offset))
      fail('walk', `the used entry at ${offset} covers no live block`);
  }
  if (uncovered.length > 0) fail('walk', `no used entry covers ${uncovered[uncovered.length - 1].name}`);
}

/** If the last request was refused, the memory used so far may have no gap this wide. */
export function expectNoGapOf(promised: number): void {
  const blocks = [...run.live.values()].sort((a, b) => a.ptr - b.ptr);
  for (let i = 0; i <= blocks.length && run.refused; i++) {
    const from = i > 0 ? endOf(blocks[i - 1]) : run.span.start;
    const gap = (blocks[i]?.ptr ?? run.span.end) - from;
    if (gap >= promised)
      fail('false-oom', `refused, though ${gap} bytes are free at ${from} and ${promised} must do`);
  }
}
