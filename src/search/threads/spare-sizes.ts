import { isOversized, type Op, requestedBytes, requestsMemory, type Size } from '../../model/operation.js';

/** The size of each block that the operations leave free, if every request reuses a free block of its size. */
export function spareSizes(ops: readonly Op[]): Size[] {
  const live = new Map<number, Size>();
  const spare = new Map<Size, number>();
  const count = (size: Size, more: number): void => {
    spare.set(size, Math.max(0, (spare.get(size) ?? 0) + more));
  };
  for (const op of ops) {
    if (!(op.kind === 'free' || requestsMemory(op)) || isOversized(op)) continue;
    const old = live.get(op.id);
    live.delete(op.id);
    if (op.kind !== 'free') {
      live.set(op.id, requestedBytes(op));
      count(requestedBytes(op), -1);
    }
    if (old) count(old, 1);
  }
  return [...spare].flatMap(([size, blocks]) => Array<Size>(blocks).fill(size));
}
