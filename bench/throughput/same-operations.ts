import { TagList } from '../../properties/faults/bases/tag-list.js';
import { targetOf } from '../../properties/faults/bases/target-of.js';
import type { Op } from '../../src/model/operation.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { type Command, free, malloc, realloc } from '../baseline/commands.js';
import { Harness } from '../baseline/harness.js';
import { churn } from '../support/churn.js';
import { rounded, table } from '../support/figures.js';
import { callsIn, runInFull, timeInTurns } from './timing.js';

const WORKLOADS = [
  { cases: 200, calls: 300, liveBlocks: 50, maxSize: 256, heapSize: 2 ** 16 },
  { cases: 40, calls: 300, liveBlocks: 50, maxSize: 4096, heapSize: 2 ** 20 },
  { cases: 2, calls: 30_000, liveBlocks: 2000, maxSize: 256, heapSize: 2 ** 20 },
];

/** The baseline names a block by its place among the live ones, and a resized block goes last. */
function asCommands(ops: readonly Op[]): Command[] {
  const live: number[] = [];
  return ops.map(({ kind, id, size }) => {
    const index = live.indexOf(id);
    if (index >= 0) live.splice(index, 1);
    if (kind === 'free') return free(index);
    live.push(id);
    return kind === 'realloc' ? realloc(index, Number(size)) : malloc(Number(size));
  });
}

export function sameOperations(): string {
  const target = targetOf(TagList);
  const subject = subjectOf(target);
  const harness = new Harness(target);
  const rows = WORKLOADS.map((workload) => {
    const cases = Array.from({ length: workload.cases }, (_, seed) => ({
      heap: { base: 4096, size: workload.heapSize },
      ops: churn({ ...workload, reallocs: 0.15, seed }),
    }));
    const commandLists = cases.map(({ ops }) => asCommands(ops));
    const [ours, withLeakProbes, theirs] = timeInTurns([
      () => runInFull(subject, cases),
      () => runInFull(subject, cases, 'all'),
      () => {
        for (const commands of commandLists) harness.run(workload.heapSize, 0, commands);
      },
    ]).map((milliseconds) => (1000 * callsIn(cases)) / milliseconds);
    const label = `cases of ${rounded(workload.calls)} calls, up to ${workload.maxSize} bytes`;
    return [label, ...[theirs, ours, ours / theirs, withLeakProbes, withLeakProbes / theirs].map(rounded)];
  });
  return [
    "Checked calls a second on the same operations and allocator. Each case's closing checks are timed, but their calls are not counted. " +
      'A campaign runs the leak probes on some cases only; the hand-written harness runs its own small one on all.',
    table(['workload', 'by hand', 'allocfuzz', 'ratio', 'with every leak probe', 'ratio'], rows),
  ].join('\n\n');
}
