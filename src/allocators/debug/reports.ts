import { hex } from '../parts/arithmetic.js';
import { requireWhole } from '../parts/options.js';
import type { Checkpoint, CheckpointDifference, DebugBlock } from './types.js';

const MAP_COLUMNS = 64;

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function describeBlock({ number, size, ptr, site }: DebugBlock): string {
  return `block #${number} (${counted(size, 'byte')} at ${hex(ptr)}${site ? `, allocated at ${site}` : ''})`;
}

export function totalSize(blocks: readonly DebugBlock[]): number {
  return blocks.reduce((sum, block) => sum + block.size, 0);
}

function without(blocks: readonly DebugBlock[], others: readonly DebugBlock[]): DebugBlock[] {
  const numbers = new Set(others.map((block) => block.number));
  return blocks.filter((block) => !numbers.has(block.number));
}

export function differenceOf(from: Checkpoint, to: Checkpoint): CheckpointDifference {
  return {
    allocated: without(to.blocks, from.blocks),
    freed: without(from.blocks, to.blocks),
    bytes: to.bytes - from.bytes,
  };
}

export function leakReport(name: string, blocks: readonly DebugBlock[]): string {
  if (blocks.length === 0) return `${name}: no leaks`;
  const title = `${name}: ${counted(totalSize(blocks), 'byte')} leaked in ${counted(blocks.length, 'block')}`;
  return [title, ...blocks.map((block) => `  ${describeBlock(block)}`)].join('\n');
}

export interface HeapPicture {
  name: string;
  base: number;
  size: number;
  live: Iterable<DebugBlock>;
  quarantined: Iterable<DebugBlock>;
}

export function heapMap({ name, base, size, live, quarantined }: HeapPicture, rows: number): string {
  requireWhole('rows', rows, 1, 4096);
  const scale = Math.ceil(size / (rows * MAP_COLUMNS));
  const cells: string[] = Array(Math.ceil(size / scale)).fill('.');
  const paint = (blocks: Iterable<DebugBlock>, mark: string): void => {
    for (const block of blocks) {
      const start = block.ptr - base;
      cells.fill(mark, Math.floor(start / scale), Math.ceil((start + Math.max(block.size, 1)) / scale));
    }
  };
  paint(quarantined, 'q');
  paint(live, '#');
  const lines = [`${name}: ${counted(scale, 'byte')} a character; # live, q in quarantine, . neither`];
  for (let cell = 0; cell < cells.length; cell += MAP_COLUMNS) {
    const address = hex(base + cell * scale).padStart(hex(base + size).length);
    lines.push(`${address} ${cells.slice(cell, cell + MAP_COLUMNS).join('')}`);
  }
  return lines.join('\n');
}
