import { type Engine, Interrupted } from '../engine/engine.js';
import { isOversized, makeOp, requestedBytes, toSize } from '../model/operation.js';
import type { FailingCase } from '../model/violation.js';

/**
 * A huge `calloc`, `realloc` or `alignedAlloc` often crashes only because the `malloc` behind it gave a small
 * block. Where `malloc` alone shows that, it is the case to report.
 */
export async function plainOverflow(engine: Engine, found: FailingCase): Promise<FailingCase | undefined> {
  const { heap, ops } = found.case;
  const last = ops.at(-1);
  if (found.violation.kind !== 'crash' || !last || last.kind === 'malloc' || !isOversized(last))
    return undefined;
  const bytes = BigInt(requestedBytes(last));
  const paddings = last.kind === 'alignedAlloc' ? [0, 32, 64].map((extra) => Number(last.arg) + extra) : [];
  for (const padding of [0, ...paddings]) {
    const plain = { heap, ops: [makeOp('malloc', 0, toSize(bytes + BigInt(padding)))] };
    const outcome = await engine.run(plain, { probes: 'none' }).catch((error: unknown) => {
      // What was found must outlive an interruption.
      if (!(error instanceof Interrupted)) throw error;
    });
    const violation = outcome?.violation;
    if (violation?.kind === 'out-of-bounds') return { case: plain, violation };
  }
  return undefined;
}
