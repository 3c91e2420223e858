import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { packagePath } from '../../src/package-path.js';
import { loadTarget } from '../../src/targets/load.js';
import { Clang } from '../../src/targets/portable/build/clang.js';
import { HEAP, placeOf, thrownBy } from '../native/support.js';
import { cli, folderWith, scratchDir } from '../support.js';

const fixture = (name: string) => packagePath(`tests/fixtures/portable/${name}`);
const [SYSTEM, EXCEPTIONS, LAB] = ['system.c', 'exceptions.cpp', 'lab.c'].map(fixture);

const load = (source: string, prefix?: string) =>
  loadTarget({ sources: [source], overrides: { bits: 32, prefix } });

function run(source: string, ...flags: string[]) {
  return cli(['run', source, '--bits', '32', '--seed', '1', '--runs', '100', '--bail', ...flags]);
}

describe('a correct allocator passes', () => {
  test.each([
    ['over mmap and mremap, with a mutex', SYSTEM, '--prefix', 'mapped_'],
    ["over libc's heap, with posix_memalign", SYSTEM, '--prefix', 'wrapped_'],
    ['that is called malloc, over sbrk and brk', SYSTEM, '--free-order', 'lifo'],
    ['that throws bad_alloc under a lock', EXCEPTIONS, '--prefix', 'refusing_'],
    ['in the heap that it is given', EXCEPTIONS, '--prefix', 'given_'],
  ])('%s', (_, source, ...flags) => {
    const { stdout, stderr, status } = run(source, ...flags);
    expect(stdout + stderr).toContain('Built as 32-bit WebAssembly.');
    expect(status, stdout).toBe(0);
  });

  test('in a buffer of its own', () => {
    expect(run(EXCEPTIONS, '--prefix', 'own_').stdout).toMatch(/^PASS.*own_init ignores base/s);
  });
});

describe('a report', () => {
  test.each([
    ['leaky_', 'leak'],
    ['stale_', `invalid access to address mmap+0 at ${placeOf(SYSTEM, 'after munmap')} in stale_free`],
    ['clumsy_', `the store was at ${placeOf(SYSTEM, 'one too early')} in clumsy_malloc`],
    ['spinning_', 'did not return'],
    ['picky_', 'malloc(23771): abort'],
    ['complaining_', 'no room for it'],
    ['incomplete_', 'The target uses missing, which nothing'],
  ])('of %s says: %s', (prefix, words) => {
    const { stdout, stderr, status } = run(SYSTEM, '--prefix', prefix, '--runs', '500', '--timeout', '1s');
    expect(stdout + stderr).toContain(words);
    expect(status).not.toBe(0);
  });

  test.each([
    [SYSTEM, 'unchecked_', 2 ** 31, false, `^null pointer access at ${placeOf(SYSTEM, 'may be NULL')}`],
    [SYSTEM, 'asserting_', 77, true, /^assertion failed: size != 77 at system.c:\d+ .*asked for 77 bytes$/],
    [
      EXCEPTIONS,
      'throwing_',
      24,
      true,
      /^uncaught std::runtime_error \(no class for 24\) at exceptions.cpp:\d+/,
    ],
  ])('tells a bad access from a deliberate stop: %#', async (source, prefix, size, isDeliberate, message) => {
    const { allocator } = (await load(source, prefix)).open(HEAP);
    expect(thrownBy(() => allocator.malloc(size))).toMatchObject({
      kind: 'crash',
      isDeliberate,
      message: expect.stringMatching(message),
    });
  });
});

test('exceptions reach their handlers, and those that get out leave the stack as it was', async () => {
  const catching = (await load(EXCEPTIONS, 'catching_')).open(HEAP).allocator;
  expect([0, 1, 2, 200_000].map((size) => catching.malloc(size) !== null)).toEqual([
    false,
    true,
    true,
    false,
  ]);
  const refusing = (await load(EXCEPTIONS, 'refusing_')).open(HEAP).allocator;
  for (let i = 0; i < 3000; i++) expect(refusing.malloc(200_000)).toBeNull();
});

test('figures, a walk and moved blocks come at the addresses of the checker', async () => {
  const { allocator, moves } = (await load(fixture('inspected.c'))).open(HEAP);
  const block = allocator.malloc(16);
  expect(block).toBe(HEAP.base + 8);
  expect(allocator.stats()).toEqual({ liveBlocks: 1, usedBytes: 16 });
  expect(allocator.walk()).toEqual([{ offset: block, size: 16, free: false }]);
  allocator.compactHeap();
  expect(moves).toEqual([block, HEAP.base]);
});

describe('the malloc lab', () => {
  test('has a heap that is dirty unless declared zeroed, and as large as the case says', async () => {
    const subject = await load(LAB);
    expect(subject.heapSource).toBe('bounded');
    for (const [zeroed, byte] of [
      [false, 0xa5],
      [true, 0],
    ] as const) {
      const { allocator, memory } = subject.open(HEAP, zeroed);
      const block = allocator.malloc(HEAP.size - 8);
      expect(memory.segmentAt(block).view.getUint8(block + 100)).toBe(byte);
      expect(memory.regionAt(block)).toEqual({ name: 'mem_sbrk', start: block - 8 });
      expect(allocator.malloc(1)).toBeNull();
    }
  });

  test('fails mm_checkheap by its result', async () => {
    const { allocator, memory } = (await load(LAB)).open(HEAP);
    const block = allocator.malloc(8);
    allocator.free(block);
    allocator.check();
    memory.segmentAt(block).view.setUint32(block - 8, 3, true);
    expect(allocator.check).toThrow('mm_checkheap returned false; it printed: odd size 3');
  });

  test('is told of --bits 32 when it fails natively, and -m32 means the same', () => {
    const flags = ['run', LAB, '--seed', '1', '--runs', '100', '--bail'];
    expect(cli([...flags, '--reclaims', 'reused']).stdout).toMatch(/^FAIL.*Run it again with --bits 32/s);
    expect(cli([...flags, '--reclaims', 'reused', '--cflags=-m32']).stdout).toMatch(
      /^PASS.*32-bit WebAssembly/s,
    );
    expect(run(LAB).stdout).toMatch(/^FAIL lab: coalescing/);
  });
});

describe('the build', () => {
  test('comes from the cache until a header changes', async () => {
    const folder = scratchDir();
    cpSync(fixture(''), folder, { recursive: true });
    const largestIs = async (size: number) => {
      const { allocator } = (await load(join(folder, 'system.c'), 'mapped_')).open(HEAP);
      return allocator.malloc(size) !== null && allocator.malloc(size + 1) === null;
    };
    await load(join(folder, 'system.c'), 'mapped_');
    const compiler = vi.spyOn(Clang.prototype, 'run');
    expect(await largestIs(100)).toBe(false);
    expect(compiler).not.toHaveBeenCalled();
    compiler.mockRestore();
    writeFileSync(join(folder, 'limits.inc'), '#define LARGEST 100');
    expect(await largestIs(100)).toBe(true);
  });

  test('is made without a compiler or any allowance of time or memory, and its case stays 32-bit', () => {
    const cwd = folderWith({ 'a lab/mm.c': readFileSync(packagePath('examples/malloc-lab/faulty/mm.c')) });
    mkdirSync(join(cwd, 'bin'));
    symlinkSync(process.execPath, join(cwd, 'bin/node'));
    const env = { PATH: join(cwd, 'bin'), CC: '', CXX: '', ALLOCFUZZ_MEMORY_MB: '200' };
    const found = cli(['run', 'a lab/mm.c', '--seed', '1', '--runs', '2000', '--timeout', '300ms'], {
      cwd,
      env,
    });
    expect(found.stdout).toMatch(
      /^FAIL.*mm\.c:\d+ in .*32-bit WebAssembly, because no C compiler was found/s,
    );
    expect(cli(['replay', 'corpus/mm'], { cwd }).stdout).toMatch(/^FAIL.*Built as 32-bit WebAssembly\./s);
  });

  test.each([
    [
      { 'a.c': 'void *af_malloc(unsigned long n) { return oops; }' },
      [],
      /does not compile.*\n(?!\/host).*a\.c:1:.*oops/,
    ],
    [{ 'a.c': '' }, ['--sanitize'], /--sanitize needs a native build/],
    [
      { 'a.c': 'void *af_malloc(unsigned long n) { grow(); return 0; }', 'b.c': 'void grow(void) {}' },
      [],
      /grow is called with other types/,
    ],
  ])('says what is wrong: %#', (files, flags, message) => {
    const { stderr, status } = cli(['run', ...Object.keys(files), '--bits', '32', ...flags], {
      cwd: folderWith(files),
    });
    expect(stderr).toMatch(message);
    expect(status).toBe(2);
  });
});
