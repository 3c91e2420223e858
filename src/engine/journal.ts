import { fstatSync, ftruncateSync, readSync, writeSync } from 'node:fs';
import type { HeapState } from '../model/heap-state.js';
import { type HeapSpec, makeOp, type Op, toSize } from '../model/operation.js';
import type { OpKind } from '../model/operations.js';
import type { Step } from '../model/outcome.js';
import { type Pause, scheduled, threadOf } from '../model/threads/threads.js';
import type { SearchJournal } from './local-engine.js';

/**
 * Once a target has killed its process, each call is written to a file before it is made, so that the
 * supervisor can tell what led to the next death. The file holds the current instance only:
 *
 *     {"index":12,"heap":{...}}     the case's number in the search, and its heap
 *     malloc 0 24 0 1               kind, id, size, arg, thread
 *     paused 7                      the point at which it was preempted, if it was
 *     = 72                          what it returned
 */
export class JournalWriter implements SearchJournal {
  private position = 0;
  private index = 0;

  constructor(private readonly fd: number) {}

  searching(index: number): void {
    this.index = index;
  }

  opening(heap: HeapSpec): void {
    ftruncateSync(this.fd, 0);
    this.position = 0;
    this.write(JSON.stringify({ index: this.index, heap }));
  }

  started(op: Op, _from: number | undefined, _state: HeapState): void {
    this.write(`${op.kind} ${op.id} ${op.size} ${op.arg} ${threadOf(op)}`);
  }

  paused({ point }: Pause): void {
    this.write(`paused ${point}`);
  }

  returned(result: unknown): void {
    this.write(`= ${typeof result === 'number' || typeof result === 'boolean' ? result : 0}`);
  }

  private write(line: string): void {
    this.position += writeSync(this.fd, `${line}\n`, this.position);
  }
}

export interface Journal {
  readonly index: number;
  readonly heap: HeapSpec;
  readonly steps: readonly Step[];
}

export function readJournal(fd: number): Journal | undefined {
  const bytes = Buffer.alloc(fstatSync(fd).size);
  readSync(fd, bytes, 0, bytes.length, 0);
  const [header, ...lines] = bytes.toString().split('\n').slice(0, -1);
  if (!header) return undefined;
  const steps: Step[] = [];
  const pointers = new Map<number, number>();
  for (const line of lines) {
    const [kind, id, size, arg, thread] = line.split(' ');
    if (kind === 'paused') {
      const { op, ...rest } = steps.pop() as Step;
      steps.push({ ...rest, op: scheduled(op, threadOf(op), { point: Number(id) }) });
      continue;
    }
    if (kind !== '=') {
      const op = makeOp(kind as OpKind, Number(id), toSize(BigInt(size)), toSize(BigInt(arg)));
      steps.push({
        op: scheduled(op, Number(thread)),
        implied: false,
        from: kind === 'free' || kind === 'realloc' ? pointers.get(op.id) : undefined,
      });
      continue;
    }
    const step = steps[steps.length - 1];
    if (step.op.kind === 'resume') continue;
    step.result = id === 'true' || id === 'false' ? id : Number(id) || null;
    if (typeof step.result !== 'number') continue;
    pointers.set(step.op.id, step.result);
    step.usable = Number(step.op.size) * (step.op.kind === 'calloc' ? Number(step.op.arg) : 1);
  }
  return { ...(JSON.parse(header) as Omit<Journal, 'steps'>), steps };
}
