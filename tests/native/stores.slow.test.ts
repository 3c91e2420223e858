import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { runCase } from '../../src/model/run-case.js';
import { cli, describeWith, scratchDir } from '../support.js';
import { damageBy, storeOf } from './damage.js';
import { fixture, HEAP, load, placeOf, thrownBy } from './support.js';

const at = (label, name = 'stores.c') => placeOf(name, label);
const loadC = (heap = 0) => load('stores.c', { cflags: [`-DHEAP=${heap}`] });
const INLINED = `at ${at('footer')} in set_footer, called from ${at('inlined')} in af_free_sized`;
const WIPED = `at ${at('memset')} in wipe, called from ${at('wipe')} in af_free_sized`;

describe.runIf(process.arch === 'x64')('the store that damaged a byte', () => {
  describeWith(['cc', 'addr2line'], 'in C', () => {
    it.each(['given', 'an array', 'from sbrk', 'mapped', "the lab's"].map((name, heap) => [name, heap]))(
      'is found in a heap that is %s',
      async (_, heap) => {
        const subject = await loadC(heap);
        expect(storeOf(subject, 16)).toBe(INLINED);
        expect(storeOf(subject, 80)).toBe(WIPED);
      },
    );

    it('is the one that left the byte wrong', async () => {
      const subject = await loadC();
      expect(storeOf(subject, 48)).toBe(`at ${at('after a harmless change')} in af_free_sized`);
      expect(storeOf(subject, 32)).toBe(`at ${at('memmove')} in af_free_sized`);
    });

    it('is found during create', async () => {
      const heap = { ...HEAP, size: 4096 };
      const { violation } = runCase(await loadC(), { heap, ops: [] }, { record: 'calls' });
      expect(violation.message).toMatch(/^during create\(\), the guard byte/);
      expect(violation.message).toContain(`in set_footer, called from ${at('init')} in af_init`);
    });

    it('changes nothing else, and leaves crashes to be caught', async () => {
      const subject = await loadC();
      const plain = runCase(subject, damageBy(16)).violation;
      const { violation } = runCase(subject, damageBy(16), { record: 'calls' });
      const message = `during free(a), ${plain.message}; the store was ${INLINED}`;
      expect(violation).toEqual({ ...plain, message, culprit: 2 });
      const { allocator } = subject.open(HEAP);
      expect(thrownBy(() => allocator.free(2 ** 28, 16, 8)).message).toContain('SIGSEGV');
    });

    it('makes no hang of a long memset or of a busy neighbour', async () => {
      const subject = await loadC();
      subject.limitCallTime(400);
      expect(storeOf(subject, 2 ** 23, { ...HEAP, size: 2 ** 24 })).toBe(WIPED);
      expect(storeOf(subject, 64)).toBeUndefined();
    });

    it('is named by its function without addr2line', async () => {
      const subject = await loadC();
      vi.stubEnv('PATH', '');
      onTestFinished(() => void vi.unstubAllEnvs());
      expect(storeOf(subject, 80)).toBe('in wipe, called from af_free_sized');
    });

    it.each([
      [[], /^in wipe, called from af_free_sized$/],
      [['-s'], /^in an unnamed function \(offset 0x\w+\), called from af_free_sized$/],
    ])('is named without debug information, in a library built with %j', async (flags, store) => {
      const library = join(scratchDir(), 'stores.so');
      execFileSync('cc', [
        '-shared',
        '-fPIC',
        '-w',
        '-DHEAP=0',
        ...flags,
        fixture('stores.c'),
        '-o',
        library,
      ]);
      expect(storeOf(await load(library), 80)).toMatch(store);
    });
  });

  describeWith(['cc', 'addr2line'], 'with sanitizers', () => {
    it('reaches the JSON report', () => {
      const cwd = scratchDir();
      const flags = [
        '--sanitize',
        '--cflags=-DHEAP=0',
        '--reclaims',
        'never',
        '--max-size',
        '32',
        '--seed',
        '1',
      ];
      const { stdout } = cli(['run', fixture('stores.c'), ...flags, '--runs', '300', '--json'], { cwd });
      expect(stdout).toMatch(/the store was at stores\.c:\d+ in (set_footer|af_free_sized)/);
    });
  });

  describeWith(['c++', 'addr2line'], 'in C++', () => {
    it("is the user's line, not the standard library's", async () => {
      const [fill, release] = ['fill', 'release'].map((label) => at(label, 'stores.cpp'));
      expect(storeOf(await load('stores.cpp'), 16)).toMatch(
        new RegExp(`^at ${fill} in (.*Arena<char>::)?release, called from ${release} in af_free_sized$`),
      );
    });
  });

  describeWith(['rustc', 'addr2line'], 'in Rust', () => {
    it("is the user's line, not the standard library's", async () => {
      const [clear, release] = ['clear', 'release'].map((label) => at(label, 'stores.rs'));
      expect(storeOf(await load('stores.rs'), 16)).toBe(
        `at ${clear} in allocator::Arena::release, called from ${release} in af_free_sized`,
      );
    });
  });
});
