import { beforeAll, describe, expect, it } from 'vitest';
import { threadFaults, threadSafe } from '../../properties/faults/threads/index.js';
import { caseOf, formatFor, saveOps } from '../../src/corpus/case-format.js';
import { checkCaseFile } from '../../src/corpus/case-schema.js';
import { check, firstFit } from '../../src/index.js';
import { runCase } from '../../src/model/run-case.js';
import { listing } from '../../src/report/listing.js';
import { spareSizes } from '../../src/search/threads/spare-sizes.js';
import { findThreadEntries, looksThreadSafe } from '../../src/targets/native/thread-plan.js';
import { HEAP, load, placeOf } from '../native/support.js';
import { describeWith } from '../support.js';

const POINTS = Array.from({ length: 24 }, (_, i) => i + 1);

const malloc = (id, size, thread, pause?) => ({ op: 'malloc', id, size, thread, pause });
const free = (id, thread, pause?) => ({ op: 'free', id, thread, pause });
const end = (thread) => ({ op: 'endThread', thread });
const given = (ops) => caseOf({ format: 2, heap: HEAP, ops });
const run = (subject, ops, record?) => runCase(subject, given(ops), { probes: 'none', record });

function loadNamed(name) {
  const { file, cflags } = [...threadFaults, ...threadSafe].find((each) => each.name === name);
  return load(file, { threads: 4, reclaims: 'reused', cflags });
}

describeWith(['cc'], 'threads', () => {
  let subject: Awaited<ReturnType<typeof load>>;
  beforeAll(async () => {
    subject = await load('threads.c', { threads: 3, reclaims: 'never' });
  });

  it('have variables of their own, which start anew with each thread and each case', () => {
    const ops = [malloc('a', 1, 0), malloc('b', 1, 1), malloc('c', 1, 2), end(1), malloc('d', 1, 1)];
    expect([run(subject, ops).violation, run(subject, ops).violation]).toEqual([undefined, undefined]);
    expect(run(subject, [malloc('a', 1, 1), malloc('b', 1, 1)]).violation.message).toContain('calls_here');
  });

  it('run their destructors once, when they end', () => {
    expect(
      run(subject, [malloc('a', 16, 1), end(1), end(1), end(2), malloc('b', 2, 0)]).violation,
    ).toBeUndefined();
    expect(run(subject, [malloc('a', 16, 1), malloc('b', 2, 0)]).violation.kind).toBe('crash');
  });

  it('survive a crash, an overflowing stack and an endless loop, beside a call that is paused', () => {
    const failure = (size) => run(subject, [malloc('a', 16, 1, 1), malloc('b', size, 2)]).violation;
    expect(failure(3).message).toContain(placeOf('threads.c', 'null'));
    expect(failure(4).message).toContain('stack overflow');
    subject.limitCallTime(50);
    expect(failure(8).kind).toBe('hang');
    subject.limitCallTime(0);
    expect(failure(16)).toBeUndefined();
  });

  it('deadlock on a mutex that a finished call kept, unless the wait has a limit', () => {
    expect(run(subject, [malloc('a', 5, 1), malloc('b', 5, 0)]).violation).toMatchObject({
      kind: 'deadlock',
      message: expect.stringContaining(
        `the main thread waits for a mutex that thread 1 holds, at ${placeOf('threads.c', 'kept lock')}`,
      ),
    });
    const { violation, tally } = run(subject, [malloc('a', 5, 1), malloc('b', 9, 0)]);
    expect([violation, tally.refused]).toEqual([undefined, 1]);
  });

  it('deadlock in spin loops only when neither can go on', () => {
    const outcomes = (other) =>
      POINTS.slice(0, 8).map(
        (point) => run(subject, [malloc('a', 6, 1, point), malloc('b', other, 2)]).violation,
      );
    expect(outcomes(6).filter(Boolean)).toEqual([]);
    const [deadlock] = outcomes(7).filter(Boolean);
    expect(deadlock.kind).toBe('deadlock');
    expect(deadlock.message).toMatch(
      /thread 1, in malloc\(6\), loops at .*; thread 2, in malloc\(7\), loops at/,
    );
  });

  it('may not be handed the block of a realloc that is then refused', () => {
    const outcomes = (size) =>
      POINTS.slice(0, 4).flatMap((pause) => {
        const ops = [
          malloc('a', 16, 0),
          { op: 'realloc', id: 'a', size: 32, thread: 1, pause },
          malloc('b', size, 2),
        ];
        return run(subject, ops).violation?.message ?? [];
      });
    expect(outcomes(16)).toEqual([]);
    expect(outcomes(10)).toEqual([expect.stringMatching(/realloc\(a, 32\) was refused, but .* overlaps b/)]);
  });
});

describeWith(['cc'], 'a schedule', () => {
  const race = (pause) => [malloc('a', 16, 1, pause), malloc('b', 16, 2)];

  it('shows a race at some point, and the same on every run', async () => {
    const subject = await loadNamed('early-unlock');
    const kinds = () => POINTS.map((point) => run(subject, race(point)).violation?.kind);
    expect(kinds()).toContain('overlap');
    expect(kinds()).toEqual(kinds());

    const ops = race(kinds().indexOf('overlap') + 1);
    const { violation, timeline, ops: logged } = run(subject, ops, 'calls');
    const lines = listing(given(ops), timeline.steps, violation).map(({ text }) => text);
    expect(lines).toEqual([
      expect.stringMatching(/^thread 1 +thread 2$/),
      'a = malloc(16)',
      expect.stringMatching(/^ {2}\/\/ paused at blocks\.h:\d+ in carve$/),
      expect.stringMatching(new RegExp(`^ {${lines[0].indexOf('thread 2')}}b = malloc\\(16\\) +-> \\d+$`)),
      expect.stringMatching(/^\.\.\. a = malloc\(16\) +-> \d+ +<-- overlap$/),
    ]);

    const saved = saveOps({ heap: HEAP, ops: logged });
    expect(saved.at(-1)).toEqual({ op: 'resume', thread: 1 });
    expect(run(subject, saved, 'calls').tally.misfits).toBe(0);
    const misfitsAt = (at) => run(subject, saved.with(0, { ...saved[0], at }), 'calls').tally.misfits;
    const [line, checksum] = saved[0].at.split(' #');
    expect(checksum).toMatch(/^[\da-f]{4}$/);
    expect([line, `${line} #other`, 'blocks.h:1'].map(misfitsAt)).toEqual([0, 1, 1]);
    expect(run(subject, race(1000), 'calls').tally.misfits).toBe(1);
  });

  it('lets a block be handed out while its free is still under way, and stays meaningful without any line', async () => {
    const subject = await loadNamed('mutex');
    const ops = (pause) => [
      malloc('a', 16, 0),
      { op: 'realloc', id: 'a', size: 64, thread: 0, pause },
      malloc('b', 16, 1, 2),
      free('b', 2, pause),
      { op: 'resume', thread: 0, pause: 1 },
      malloc('c', 16, 3),
      end(2),
    ];
    const cases = POINTS.flatMap((point) => [
      ops(point),
      ...ops(point).map((_, i, all) => all.toSpliced(i, 1)),
    ]);
    const outcomes = cases.map((each) => run(subject, each));
    expect(outcomes.flatMap(({ violation }) => violation ?? [])).toEqual([]);
    expect(outcomes.some(({ tally }) => tally.preemptions === 4)).toBe(true);
  });
});

describe('a case with threads', () => {
  it('leaves free the blocks that no later request of their size took', () => {
    const ops = [malloc('a', 8, 0), malloc('b', 8, 1), malloc('c', 24, 0), free('a', 1), free('b', 0)];
    expect(spareSizes(given([...ops, free('c', 0), malloc('d', 8, 0)]).ops)).toEqual([8, 24]);
  });

  it('needs format 2, and has its numbers checked', () => {
    expect(formatFor(given([malloc('a', 1, 0)]))).toBe(1);
    expect(formatFor(given([malloc('a', 1, 1)]))).toBe(2);
    const reading = (op) => () => checkCaseFile({ format: 2, heap: HEAP, ops: [op] }, 'case.json');
    expect(reading(malloc('a', 1, 16))).toThrow('ops[0].thread is 16');
    expect(reading(malloc('a', 1, 1, 0))).toThrow('ops[0].pause is 0');
  });

  it('is refused by a target in TypeScript', async () => {
    await expect(check(firstFit, { threads: 2, runs: 1, corpus: false })).rejects.toThrow(
      'Threads are for native C, C++ and Rust',
    );
  });
});

describe('a target', () => {
  it("has thread functions if it exports a pair, and the last is no key's destructor", () => {
    const found = (names, code = '') => findThreadEntries(new Set(names), code);
    const pair = ['xm_thread_initialize', 'xm_thread_finalize'];
    expect(found(pair)).toEqual({ start: pair[0], end: pair[1] });
    expect(found(pair, 'void xm_thread_finalize(void *heap) {')).toEqual({});
    expect(found([pair[0], 'other_thread_done'])).toEqual({});
    expect(found([...pair, 'af_thread_end'])).toEqual({ end: 'af_thread_end' });
  });

  it('looks thread-safe by its source, or else by its imports', () => {
    expect(looksThreadSafe('static _Thread_local int n;', [])).toBe(true);
    expect(looksThreadSafe('static int n;', ['pthread_mutex_lock'])).toBe(false);
    expect(looksThreadSafe('', ['pthread_mutex_lock'])).toBe(true);
  });
});
