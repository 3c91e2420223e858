import { LEAST_GROWTH, smallestBlockIn } from '../../model/cycle-probe.js';
import type { Op } from '../../model/operation.js';
import type { Statement } from './calls.js';
import type { ExportInput } from './export-input.js';

/** The statements that repeat a probe, by their place in the main program. */
export interface ProbeSteps {
  readonly beforeStart?: readonly Statement[];
  readonly beforeCalls?: readonly Statement[];
  readonly afterCalls?: readonly Statement[];
  readonly afterFrees?: readonly Statement[];
}

/** No figure of the broken allocator's is kept where the mended one's may differ: they are measured again. */
export function probeSteps(
  { case: { heap }, violation, target }: ExportInput,
  ops: readonly Op[],
): ProbeSteps {
  const capacity = (atMost: number): ProbeSteps => ({
    beforeStart: [['measureFreshCapacity', Math.min(atMost, target.promises.maxSize ?? atMost)]],
    afterFrees: [['expectCapacityBack']],
  });
  const probe = violation?.probe;
  switch (probe?.type) {
    case undefined: {
      const coalesces = target.promises.reclaims === 'coalesced' && target.heapSource === 'given';
      return (violation ? violation.kind === 'coalescing' : coalesces) ? capacity(heap.size) : {};
    }
    case 'capacity':
      return capacity(probe.size);
    case 'largest-free':
      return { afterCalls: [['expectLargestFreeServed']] };
    case 'figure':
      return { ...capacity(heap.size), beforeCalls: [['noteFigure']], afterFrees: [['expectFigureBack']] };
    case 'refill':
      return {
        afterFrees: [['expectRefills', probe.size, probe.counts.length - 1, probe.repeatsCase ? 1 : 0]],
      };
    case 'footprint':
      return { beforeCalls: [['noteFootprint']], afterCalls: [['expectGrowthBelow', probe.limit]] };
    case 'cycle':
      return probe.grown === undefined ? starvation(probe.cycles, ops) : growth(probe.cycles);
  }
}

function starvation(cycles: number, ops: readonly Op[]): ProbeSteps {
  const smallest = smallestBlockIn(ops);
  return {
    beforeStart: [['measureFreshCount', smallest]],
    afterFrees: [['expectRoomAfterRepeats', cycles, smallest]],
  };
}

function growth(cycles: number): ProbeSteps {
  const half: Statement = ['repeatProgram', Math.ceil(cycles / 2)];
  return { afterFrees: [half, ['noteFootprint'], half, ['expectGrowthBelow', LEAST_GROWTH]] };
}
