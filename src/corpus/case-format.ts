import {
  type Case,
  type HeapSpec,
  makeOp,
  namer,
  type Op,
  type Size,
  toSize,
  usesId,
} from '../model/operation.js';
import { type NumberField, OPERATIONS, type OpKind } from '../model/operations.js';
import { needsThreads, scheduled } from '../model/threads/threads.js';
import type { ProbeVerdict, ViolationKind } from '../model/violation.js';
import { formatNeededFor, type Overrides } from '../targets/overrides.js';

/** The newest format. A case is written in the oldest one that can hold it. */
export const LATEST_FORMAT = 2;

/** Frozen. A kind that is not here needs format 2. */
const FORMAT_1_KINDS = new Set<OpKind>([
  ...(['malloc', 'calloc', 'alignedAlloc', 'realloc', 'free', 'reset', 'mark', 'release', 'grow'] as const),
  ...(['doubleFree', 'interiorFree', 'foreignFree', 'overrun', 'underrun', 'writeAfterFree'] as const),
]);

/** A number, or past 2^53 - 1 its digits as a string. */
export type SavedSize = number | string;

/** One operation of a case file. `id` names the block or the mark. */
export interface SavedOp extends Partial<Record<NumberField, SavedSize>> {
  op: OpKind;
  id?: string;
  /** Default: 0, the main thread. */
  thread?: number;
  /** The call is preempted at its nth point, which was `at` this place when the case was saved. */
  pause?: number;
  at?: string;
}

/** A case as it is stored; see docs/case-files.md. */
export interface CaseFile {
  format: 1 | 2;
  /** A reference allocator's name, or one or more paths relative to the case file. */
  target?: string | string[];
  /** The overrides in force, and the limit for one call in milliseconds. */
  options?: Overrides & { timeout?: number };
  /** Where relative paths in `options.cflags` start, relative to the case file. Default: the working directory. */
  directory?: string;
  seed?: string;
  violation?: { kind: ViolationKind; message: string; promisedGap?: number; probe?: ProbeVerdict };
  /** The violation did not repeat on every run. */
  flaky?: boolean;
  /** The fault is in code that is not ours to mend: test suites expect this case to fail. */
  knownToFail?: boolean;
  heap: Omit<HeapSpec, 'reach'>;
  ops: SavedOp[];
}

export function saveHeap({ reach: _, ...heap }: HeapSpec): CaseFile['heap'] {
  const { base, size, fill, ...system } = heap;
  return { base, size, ...(fill !== undefined && { fill }), ...system };
}

/** The oldest format that can hold a case, so that an older allocfuzz refuses only what it would misread. */
export function formatFor({ heap, ops }: Case, options: Overrides = {}): CaseFile['format'] {
  if (ops.some(needsThreads)) return 2;
  const hasOldHeap = Object.keys(saveHeap(heap)).every((field) => ['base', 'size', 'fill'].includes(field));
  const isOld = ({ kind, arg }: Op): boolean =>
    FORMAT_1_KINDS.has(kind) && (kind !== 'alignedAlloc' || arg <= 65536);
  return hasOldHeap && ops.every(isOld) ? formatNeededFor(options) : 2;
}

export function saveOps({ ops, names }: Case): SavedOp[] {
  const nameOf = namer(names);
  const saveSize = (size: Size): SavedSize => (typeof size === 'number' ? size : String(size));
  return ops.map((op) => {
    const { arg, size } = OPERATIONS[op.kind].fields;
    const saved: SavedOp = usesId(op) ? { op: op.kind, id: nameOf(op.id) } : { op: op.kind };
    if (arg) saved[arg] = saveSize(op.arg);
    if (size) saved[size] = saveSize(op.size);
    if (op.thread) saved.thread = op.thread;
    if (op.pause) saved.pause = op.pause.point;
    if (op.pause?.place) saved.at = op.pause.place;
    return saved;
  });
}

export function caseOf({ heap, ops: saved }: CaseFile): Case {
  const ids = new Map<string, number>();
  const ops = saved.map((entry): Op => {
    const { arg, size } = OPERATIONS[entry.op].fields;
    const read = (field: NumberField | undefined): Size => (field ? toSize(BigInt(entry[field] ?? 0)) : 0);
    if (entry.id !== undefined && !ids.has(entry.id)) ids.set(entry.id, ids.size);
    const op = makeOp(entry.op, entry.id === undefined ? 0 : ids.get(entry.id), read(size), read(arg));
    const { thread = 0, pause: point, at: place } = entry;
    return thread || point ? scheduled(op, thread, point ? { point, place } : undefined) : op;
  });
  return { heap, ops, names: [...ids.keys()] };
}

/** JSON with one operation a line. */
export function formatCaseFile({ ops, ...head }: CaseFile): string {
  const fields = Object.entries(head).filter(([, value]) => value !== undefined);
  const lines = fields.map(([key, value]) => `  "${key}": ${JSON.stringify(value)},\n`);
  const body = ops.map((op) => `\n    ${JSON.stringify(op)}`).join(',');
  return `{\n${lines.join('')}  "ops": [${body}${body && '\n  '}]\n}\n`;
}
