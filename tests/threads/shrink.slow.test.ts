import { expect, it } from 'vitest';
import { THREAD_OPTIONS, threadFaults } from '../../properties/faults/threads/index.js';
import { caseOf } from '../../src/corpus/case-format.js';
import { runCase } from '../../src/model/run-case.js';
import { Progress } from '../../src/search/shrink/progress.js';
import { shrink } from '../../src/search/shrink/shrink.js';
import { HEAP, load } from '../native/support.js';
import { describeWith } from '../support.js';

const BLOCKS = Array.from({ length: 21 }, (_, i) => `b${i}`);

function threeFlushes(pause) {
  const ops = [
    ...BLOCKS.map((id) => ({ op: 'malloc', id, size: 1 })),
    ...BLOCKS.map((id) => ({ op: 'free', id, thread: 1, pause: id === BLOCKS.at(-1) ? pause : undefined })),
    { op: 'malloc', id: 'taken', size: 1 },
    { op: 'resume', thread: 1 },
    ...BLOCKS.map((id) => ({ op: 'malloc', id: `${id}again`, size: 1 })),
  ];
  return caseOf({ format: 2, heap: HEAP, ops });
}

describeWith(['cc'], 'a race', () => {
  it('early in the third flush of a cache shrinks to one late in the first', async () => {
    const { file, cflags } = threadFaults.find(({ name }) => name === 'full-cache-flushed-without-lock');
    const subject = await load(file, { ...THREAD_OPTIONS, cflags });
    const run = (given, record = false) =>
      runCase(subject, given, { probes: 'none', record: record ? 'calls' : undefined });
    const outcomes = Array.from({ length: 24 }, (_, i) => run(threeFlushes(i + 1)));
    const { violation, ops } = outcomes.find((each) => each.violation);
    const failing = { case: { heap: HEAP, ops }, violation };
    const trial = async (given, record) => run(given, record);
    const progress = new Progress(failing, subject.declarations, trial, () => false);
    await shrink(progress);
    // Seven blocks and their frees, a request during the pause, the resume, and two requests that show it.
    expect(progress.ops).toHaveLength(18);
  });
});
