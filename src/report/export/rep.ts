import { plural } from '../../model/describe.js';
import { createsBlock, type Op, requestedBytes, requestsMemory } from '../../model/operation.js';
import { needsThreads } from '../../model/threads/threads.js';
import type { Exported, ExportInput } from './export-input.js';

const LARGEST_SIZE = 2n ** 64n - 1n;
const LARGEST_INT = 2 ** 31 - 1;

/** Writes a malloc lab trace, which has only malloc, realloc and free. */
export function exportRep({
  case: { heap, ops },
  violation,
}: Pick<ExportInput, 'case' | 'violation'>): Exported {
  const writer = new RepWriter();
  for (const op of ops) writer.write(op);
  const notes = [...writer.losses].map(([what, count]) => `${plural(count, 'call')}: ${what}.`);
  if (ops.some(needsThreads))
    notes.push('A .rep file has no threads: the calls are in the order in which they began.');
  if (violation) {
    const probe = violation.probe ? `, nor the probe that showed this ${violation.kind} violation` : '';
    notes.push(`A .rep file holds neither the heap's place and size nor any check${probe}.`);
  }
  const header = [heap.size, writer.blockCount, writer.lines.length, 1];
  return { text: `${[...header, ...writer.lines].join('\n')}\n`, notes };
}

class RepWriter {
  readonly lines: string[] = [];
  /** How many calls could not be written as they are, by what became of them. */
  readonly losses = new Map<string, number>();
  /** The lab's driver insists that ids are dense, so each block gets the next. */
  blockCount = 0;
  private readonly live = new Map<number, number>();
  private readonly marks: { id: number; firstBlock: number }[] = [];

  write(op: Op): void {
    const block = this.live.get(op.id);
    if (createsBlock(op)) {
      if (op.kind !== 'malloc') this.lose(`${op.kind} became a plain allocation`);
      this.live.set(op.id, this.blockCount);
      this.request('a', this.blockCount++, op);
    } else if (op.kind === 'realloc' && block !== undefined) {
      if (op.size === 0) this.live.delete(op.id);
      if (op.size === 0) this.lose('realloc to 0 bytes counts as a free');
      this.request('r', block, op);
    } else if (op.kind === 'free' && block !== undefined) this.free(op.id, block);
    else if (op.kind === 'mark') this.marks.push({ id: op.id, firstBlock: this.blockCount });
    else if (op.kind === 'reset' || op.kind === 'release') this.freeSinceMark(op);
    else if (!requestsMemory(op) && op.kind !== 'free') this.lose(`${op.kind} was left out`);
  }

  private request(letter: 'a' | 'r', block: number, op: Op): void {
    const bytes = requestedBytes(op);
    if (bytes > LARGEST_SIZE) this.lose('a size that overflows 64 bits became 2^64 - 1');
    else if (bytes > LARGEST_INT) this.lose("the size is past the int that the lab's driver reads");
    this.lines.push(`${letter} ${block} ${bytes > LARGEST_SIZE ? LARGEST_SIZE : bytes}`);
  }

  private free(id: number, block: number): void {
    this.live.delete(id);
    this.lines.push(`f ${block}`);
  }

  private freeSinceMark({ kind, id }: Op): void {
    const index = kind === 'reset' ? 0 : this.marks.findIndex((mark) => mark.id === id);
    if (index < 0) return;
    const [mark] = this.marks.splice(index);
    const first = kind === 'reset' ? 0 : mark.firstBlock;
    for (const [liveId, block] of [...this.live].reverse()) if (block >= first) this.free(liveId, block);
    this.lose(`${kind} became a free of each block`);
  }

  private lose(what: string): void {
    this.losses.set(what, (this.losses.get(what) ?? 0) + 1);
  }
}
