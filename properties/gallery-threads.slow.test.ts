import { expect, it } from 'vitest';
import { check } from '../src/index.js';
import { describeWith } from '../tests/support.js';
import { THREAD_OPTIONS, threadFaults, threadSafe } from './faults/threads/index.js';
import { seed } from './settings.js';

const COMPILERS = { c: 'cc', cpp: 'c++', rs: 'rustc' };

for (const [extension, compiler] of Object.entries(COMPILERS)) {
  const isOfLanguage = ({ file }) => file.endsWith(`.${extension}`);

  describeWith([compiler], `with threads, in .${extension} files`, () => {
    it.each(threadFaults.filter(isOfLanguage))('$name is caught', async ({ file, cflags, kinds, isRace }) => {
      const { failures } = await check(file, {
        ...THREAD_OPTIONS,
        cflags,
        seed: '1',
        runs: 20_000,
        corpus: false,
      });
      expect(failures).toMatchObject([{ flaky: false }]);
      const [{ kind, case: saved }] = failures;
      expect(kinds).toContain(kind);
      expect(saved.ops.length).toBeLessThanOrEqual(20);
      expect(isRace ? [1, 2] : [0]).toContain(saved.ops.filter(({ pause }) => pause).length);
    });

    it.each(threadSafe.filter(isOfLanguage))('$name is not accused', async ({ file, cflags }) => {
      const { ok, report } = await check(file, { ...THREAD_OPTIONS, cflags, seed, runs: 200, corpus: false });
      expect(ok, report).toBe(true);
      expect(report).toMatch(/\d+ preemptions/);
    });
  });
}
