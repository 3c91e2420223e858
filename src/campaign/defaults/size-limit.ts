/** Finds how large a request may be, for an allocator that has no guard against sizes far above its heap. */
import { MAX_SYSTEM_LIMIT } from '../../model/arena.js';
import { makeOp, type Op, requestedBytes, requestsMemory, toSize } from '../../model/operation.js';
import { type Experiments, pointersIn } from './experiments.js';

/** Limits are plain numbers, so none is larger than this. */
const HIGHEST_LIMIT = BigInt(Number.MAX_SAFE_INTEGER);

/** The same kind of request for about this many bytes. A `calloc` keeps its smaller factor if it can. */
function resized(op: Op, bytes: bigint, keepsMultiples: boolean): Op {
  const [size, arg] = [BigInt(op.size), BigInt(op.arg)];
  if (op.kind !== 'calloc') {
    const excess = op.kind === 'alignedAlloc' && keepsMultiples ? bytes % arg : 0n;
    return makeOp(op.kind, op.id, toSize(bytes - excess), op.arg);
  }
  const smaller = size < arg ? size : arg;
  const count = smaller <= bytes ? smaller : 1n;
  return makeOp(op.kind, op.id, toSize((bytes + count - 1n) / count), toSize(count));
}

/** Whether two blocks of this size, on a heap with room for them, come out right. */
async function servesSoundly(experiments: Experiments, size: number): Promise<boolean> {
  const ops = [0, 1].map((id) => makeOp('malloc', id, size));
  const { steps, violation } = await experiments.observe(ops, await experiments.heapWithRoom(4 * size), {
    freeOrder: 'lifo',
  });
  return !violation && pointersIn(steps).length > 0;
}

/**
 * The largest limit on sizes under which the finding does not arise. There is one only if a request far above the
 * heap fails too, and the allocator serves nothing above the limit soundly, so that the limit hides no other fault.
 */
export async function sizeLimit(experiments: Experiments): Promise<number | undefined> {
  const { ops, heap, info, violation } = experiments;
  const { declarations } = info;
  const bytesOf = (op: Op): bigint => (requestsMemory(op) ? BigInt(requestedBytes(op)) : 0n);
  const [largest = 0n] = ops.map(bytesOf).sort((a, b) => Number(b - a));
  if (largest === 0n) return undefined;
  const failsAt = async (bytes: bigint): Promise<boolean> => {
    const keepsMultiples = declarations.alignedSizes === 'multiples';
    const changed = ops.map((op) => (bytesOf(op) === largest ? resized(op, bytes, keepsMultiples) : op));
    return (await experiments.observe(changed)).violation !== undefined;
  };

  const room =
    info.heapSource === 'growing' ? Math.max(2 * declarations.maxHeap, heap.systemLimit ?? 0) : heap.size;
  const farAbove = 2n ** BigInt(Math.ceil(Math.log2(2 * room)));
  // Added, so that the low bits stay as they are: a narrow integer keeps only those.
  if (largest < farAbove && !(await failsAt(largest + farAbove))) return undefined;

  let [safe, unsafe] = [0n, largest];
  for (let power = farAbove; power < unsafe && power <= HIGHEST_LIMIT + 1n; power *= 2n) {
    if (await failsAt(power - 1n)) unsafe = power - 1n;
    else if (power + 1n < unsafe && (await failsAt(power + 1n))) [safe, unsafe] = [power - 1n, power + 1n];
    else safe = power - 1n;
  }
  // An address or padding may be added to a size before it wraps, so a limit far above every heap keeps that clear.
  const clearance = BigInt(Math.max(declarations.maxHeap, declarations.maxAlign));
  const step = unsafe > 8n * clearance ? clearance : 1n;
  while (safe < HIGHEST_LIMIT && unsafe - safe > step) {
    const middle = (safe + unsafe) / 2n;
    if (await failsAt(middle)) unsafe = middle;
    else safe = middle;
  }
  const limit = Number(
    safe >= HIGHEST_LIMIT ? HIGHEST_LIMIT : step === 1n ? safe : (safe / step - 1n) * step,
  );
  if (limit < Math.max(1, declarations.minSize)) return undefined;
  // No design loops or follows a wild pointer on a request that its heap has room for.
  const isWild = violation.kind === 'hang' || (violation.kind === 'crash' && !violation.isDeliberate);
  if (isWild && limit < heap.size / 2) return undefined;
  // A heap that grows has no known end, so the first size that failed is tried however large it is.
  const last = Math.max(room, declarations.maxHeap, info.heapSource === 'growing' ? Number(unsafe) : 0);
  for (let size = Number(unsafe); size <= Math.min(last, MAX_SYSTEM_LIMIT); size *= 2) {
    if (await servesSoundly(experiments, size)) return undefined;
  }
  return (await experiments.isCured({ maxSize: limit })) ? limit : undefined;
}
