import { type Size, toSize } from '../../model/operation.js';
import type { Feedback } from '../../model/subject.js';
import type { Runtime } from './runtime.js';

/** As in runtime/feedback.c. */
const MAX_COMPARISONS = 1024;
const EDGES = 2 ** 16;

export function feedbackOf(runtime: Runtime): Feedback {
  const log = runtime.view(runtime.comparisons(), 2 * MAX_COMPARISONS * 8);
  const halves = new Uint32Array(log);
  const wholes = new BigUint64Array(log);
  const report = new Uint32Array(runtime.view(runtime.edges(), 2 * EDGES * 4));
  return {
    begin: runtime.feedbackBegin,
    edges: () => report.subarray(0, 2 * runtime.reportEdges()),
    comparisonsIn(calls) {
      runtime.startComparisons();
      calls();
      const values: Size[] = [];
      for (let i = 0, count = 2 * runtime.endComparisons(); i < count; i++) {
        values.push(halves[2 * i + 1] === 0 ? halves[2 * i] : toSize(wholes[i]));
      }
      return values;
    },
  };
}
