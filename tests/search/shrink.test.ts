import { expect, test } from 'vitest';
import { diagnose } from '../../src/campaign/diagnose.js';
import { LocalEngine } from '../../src/engine/local-engine.js';
import { subjectOf } from '../../src/targets/js/subject.js';
import { bump, free, malloc } from '../model/support.js';

async function shrunk(target, heap, ops) {
  const engine = new LocalEngine(subjectOf(target), 5000);
  const { violation } = await engine.run({ heap, ops });
  return diagnose(engine, { case: { heap, ops }, violation }, { shrinks: true });
}

test('filling the heap becomes one call, on the smallest heap', async () => {
  const overshoots = {
    reclaims: 'never',
    create: (heap) => bump().create({ ...heap, size: heap.size + 8 }),
  };
  const ops = Array.from({ length: 2731 }, (_, id) => malloc(id, 24));
  const { case: result } = await shrunk(overshoots, { base: 4096, size: 65536 }, ops);
  expect(result).toEqual({ heap: { base: 64, size: 4096 }, ops: [malloc(0, 4097)] });
});

test('it does not slide to a simpler fault of another kind', async () => {
  const twoFaults = bump((base) => ({
    malloc(size) {
      if (size < 100) throw new Error('too small');
      return base.malloc(size) + (size >= 700 ? 4 : 0);
    },
  }));
  const result = await shrunk(twoFaults, { base: 64, size: 8192 }, [
    malloc(0, 200),
    free(0),
    malloc(1, 3000),
  ]);
  expect([result.violation.kind, result.case.ops]).toEqual(['misaligned', [malloc(0, 700)]]);
});

test('it does not slide to another crash', async () => {
  const twoCrashes = bump(() => ({
    malloc(size) {
      throw new Error(size >= 500 ? 'large path' : 'small path');
    },
  }));
  const result = await shrunk(twoCrashes, { base: 64, size: 4096 }, [malloc(0, 3000)]);
  expect(result.case.ops).toEqual([malloc(0, 500)]);
});

test('many small blocks become a few large ones, and the calls that need the page full still apply', async () => {
  const failsAfterExactFill = bump((base) => {
    let [bytes, count] = [0, 0];
    return {
      malloc(size) {
        [bytes, count] = [bytes + size, count + 1];
        // Requests of different sizes, and so any merged one, go to another page.
        base.size ??= size;
        if (size !== base.size) bytes = Number.NaN;
        return base.malloc(size);
      },
      free() {
        if (bytes === 2048 && count >= 4) throw new Error('the page was full');
      },
    };
  });
  const ops = Array.from({ length: 256 }, (_, id) => malloc(id, 8));
  const result = await shrunk(failsAfterExactFill, { base: 64, size: 4096 }, ops);
  expect(result.case.ops).toEqual([0, 1, 2, 3].map((id) => malloc(id, 512)));
});
