import { expect, test } from 'vitest';
import { diagnose } from '../../src/campaign/diagnose.js';
import { Interrupted } from '../../src/engine/engine.js';
import { emptyTally } from '../../src/model/outcome.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { bump, heap, malloc } from '../model/support.js';

const hang = (timeout) => ({ kind: 'hang', message: `it did not return within ${timeout} ms` });
const found = { case: { heap, ops: [malloc(0, 8), malloc(1, 30)] }, violation: hang(5000) };

/** Stands for a target that takes 90 ms to start, and loops for ever in malloc(30). */
function slowStarter({ isStoppedWhenConfirming }) {
  let isStopped = false;
  return {
    info: { declarations: subjectOf(bump()).declarations },
    refresh() {
      isStopped = isStoppedWhenConfirming;
    },
    async run({ ops }, { timeout = 5000 } = {}) {
      if (isStopped) throw new Interrupted();
      const hangs = timeout < 90 || ops.some(({ size }) => size === 30);
      return { violation: hangs ? hang(timeout) : undefined, tally: emptyTally() };
    },
  };
}

test('a hang that is interrupted before it is confirmed keeps the case that had the full timeout', async () => {
  const finding = await diagnose(slowStarter({ isStoppedWhenConfirming: true }), found, { shrinks: true });
  expect(finding).toMatchObject(found);
});

test('a slow start does not keep a hang from shrinking', async () => {
  const finding = await diagnose(slowStarter({ isStoppedWhenConfirming: false }), found, { shrinks: true });
  expect(finding).toMatchObject({ case: { ops: [{ size: 30 }] }, violation: hang(5000) });
});
