import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { churn } from '../../bench/support/churn.js';
import { galleryPath } from '../../properties/gallery.js';
import { excerptOf } from '../../src/corpus/excerpt.js';
import { readInput, readLongInput } from '../../src/corpus/read-input.js';
import { Spool } from '../../src/corpus/traces/spool.js';
import { runLong } from '../../src/engine/long-run.js';
import { openEngine } from '../../src/engine/open-engine.js';
import { replay } from '../../src/library.js';
import { LongCase } from '../../src/model/long-case.js';
import { makeOp } from '../../src/model/operation.js';
import { loadTarget } from '../../src/targets/load.js';
import { specFor } from '../../src/targets/spec.js';
import { folderWith, scratchDir } from '../support.js';
import { pairs, readTrace, singleBlock } from './support.js';

const heap = { base: 64, size: 2 ** 20 };

function fileWith(text) {
  const file = join(scratchDir(), 'app.rep');
  writeFileSync(file, text);
  return file;
}

async function withEngine(target, options, use) {
  const engine = await openEngine(specFor(target, { overrides: {}, ...options }));
  try {
    return await use(engine);
  } finally {
    engine.close();
  }
}

function inBatches(engine, ops) {
  const numbered = ops.map((op, index) => ({ ...op, call: index + 1 }));
  const batches = () =>
    Array.from({ length: Math.ceil(ops.length / 700) }, (_, i) => numbered.slice(700 * i, 700 * (i + 1)));
  return runLong(engine, { heap, batches });
}

describe('a case that is run in batches', () => {
  const ops = churn({ calls: 5000, liveBlocks: 50, maxSize: 300, reallocs: 0.1 });

  test.each([
    ['tlsf', undefined],
    ['stack', undefined],
    [galleryPath('faults/realloc-skips-tail.ts'), 'realloc-content'],
    [galleryPath('faults/never-merges.ts'), 'coalescing'],
  ])('ends as it does when run whole: %s', (target, kind) =>
    withEngine(target, {}, async (engine) => {
      const whole = await engine.run({ heap, ops });
      const { tally, failure } = await inBatches(engine, ops);
      const figures = ({ served, refused, skipped, peakLiveBlocks, calls }) => [
        served,
        refused,
        skipped,
        peakLiveBlocks,
        calls.realloc,
      ];
      expect(failure?.violation.kind).toBe(kind);
      expect(failure?.violation.message).toBe(whole.violation?.message);
      expect(figures(tally)).toEqual(figures(whole.tally));
    }),
  );

  test.each([
    ['crash', "process.kill(process.pid, 'SIGKILL')"],
    ['hang', 'for (;;);'],
  ])('names the very call of a %s', async (kind, fault) => {
    const source = `export default { name: 'one', create: ({ base }) => ({ free() {},
      malloc(size) { if (size === 777) { ${fault} } return size < 999 ? base : null; } }) };`;
    const target = join(folderWith({ 'one.mjs': source }), 'one.mjs');
    const calls = Array.from({ length: 1000 }, (_, id) => [
      makeOp('malloc', id, id === 900 ? 777 : 8),
      makeOp('free', id),
    ]);
    const { failure } = await withEngine(target, { timeout: 200 }, (engine) =>
      inBatches(engine, calls.flat()),
    );
    expect(failure).toMatchObject({ violation: { kind }, when: 'in', op: { call: 1801 } });
    expect(failure.violation.message).toMatch(/^malloc\(777\)/);
  });

  test('holds only its latest calls, and a slot for each live block', async () => {
    const long = new LongCase(await loadTarget(specFor('tlsf', { overrides: {} })), heap);
    long.begin();
    for (const op of ops) long.apply(op);
    long.forgetOldCalls();
    expect([long.session.applied.length, long.session.freshId]).toEqual([1024, 50]);
    expect(Object.values(long.tallySoFar().calls).reduce((a, b) => a + b)).toBe(ops.length);
  });
});

test('a spool gives back its calls, from memory and from its file', () => {
  const spool = new Spool();
  const sizes = [0, 127, 128, 2 ** 32 + 5, Number.MAX_SAFE_INTEGER, 2n ** 53n, 2n ** 64n - 1n];
  for (let i = 0; i < 300_000; i++) spool.push('calloc', i, sizes[i % 7], 2 ** 52 + i, 3 * i);
  let right = 0;
  for (const batch of spool.batches()) {
    for (const { kind, id, size, arg, call, line } of batch)
      right += Number(
        kind === 'calloc' &&
          id === call - 1 &&
          size === sizes[id % 7] &&
          arg === 2 ** 52 + id &&
          line === 3 * id,
      );
  }
  expect([right, spool.spilled.length > 0]).toEqual([300_000, true]);
  spool.close();
});

test('an excerpt begins with the blocks that were live, at their latest sizes', () => {
  const trace = readTrace('0 0 0 1\na 0 8\na 1 9\nf 0\nr 1 30\na 2 5\nf 1\nf 2\n', 'x');
  const fitted = { trace, heap, methods: ['free', 'realloc'] };
  expect(excerptOf(fitted, 4, 6, 10).ops).toMatchObject([
    makeOp('malloc', 0, 30),
    makeOp('malloc', 1, 5),
    makeOp('free', 0),
  ]);
  expect(excerptOf(fitted, 4, 6, 2)).toBeUndefined();
});

describe('a trace too long to hold', () => {
  const text = `0 0 0 1\n${pairs(130_000)}a 1 8\na 2 8\n${pairs(10)}`;

  test('fails with its call, its line and a short case that replays', async () => {
    const { failures, ops } = await replay(fileWith(text), { target: singleBlock() });
    expect(failures[0].message).toContain('at call 260,002, line 260003');
    expect([ops, failures[0].case.ops.length]).toEqual([260_002, 1000]);
    expect((await replay(failures[0], { target: singleBlock() })).failures[0].kind).toBe('overlap');
  });

  test('keeps every call up to a failure that needs them all', async () => {
    const [failure] = (await replay(fileWith(text), { target: singleBlock(126_000) })).failures;
    expect(failure.message).toContain('at call 251,999, line 252000');
    expect(failure.case.ops.length).toBe(251_999);
  });

  test('is refused for a page, with a cut that fits', () => {
    expect(() => readInput(fileWith(text), 'report')).toThrow(/more than 250,000 calls.*head -n 250001 /);
    const start = text.split('\n').slice(0, 250_001).join('\n');
    expect(readInput(fileWith(start), 'report').trace.calls.length).toBe(250_000);
  });

  test('is read no further after a signal', async () => {
    const controller = new AbortController();
    const { trace } = await readLongInput(fileWith(text), controller.signal, () => controller.abort());
    expect(trace.calls.length).toBeLessThan(20_000);
    expect(await replay(fileWith(text), { target: 'tlsf', signal: controller.signal })).toMatchObject({
      interrupted: true,
      ops: 0,
    });
  });
});

test('a short trace fails with its line too', async () => {
  const { report } = await replay(fileWith('0 0 0 1\n\nf -1\na 0 8\na 1 8\nf 0\n'), {
    target: singleBlock(),
  });
  expect(report).toContain('The trace fails at call 2, line 5.');
});

test('a trace that outgrows the largest heap of a target is told of a --heap that serves it', async () => {
  const bump = {
    name: 'bump',
    heap: { maxSize: 65_536 },
    create({ base, size }) {
      let used = 0;
      const malloc = (bytes) => {
        const [start, end] = [used, used + 8 * Math.ceil((bytes || 1) / 8)];
        if (end > size) return null;
        used = end;
        return base + start;
      };
      return { malloc };
    },
  };
  const file = fileWith(`0 0 0 1\n${'a 0 10000\n'.repeat(50)}`);
  const { partial, report } = await replay(file, { target: bump });
  const bytes = Number(/Pass --heap (\d+)M/.exec(report)[1]) * 2 ** 20;
  const again = await replay(file, { target: bump, minHeap: bytes, maxHeap: bytes });
  expect([partial, again.partial, again.ok]).toEqual([true, false, true]);
});
