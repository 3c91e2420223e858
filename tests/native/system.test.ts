import { beforeAll, expect, it } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import type { Subject } from '../../src/model/subject.js';
import { variableName } from '../../src/targets/native/variable-name.js';
import { describeWith } from '../support.js';
import { HEAP, load, thrownBy } from './support.js';

const MIB = 2 ** 20;
/** What sources.c makes of a size. */
const [ARRAY, SBRK, MMAP, MALLOC, OVERRUN, STACK] = [0, 1, 2, 3, 4, 5];

function spell(memory, address) {
  const { name, start } = memory.regionAt(address);
  return `${name}+${address - start}`;
}

function bytesAt(memory, address, length) {
  const { view, origin } = memory.segmentAt(address);
  return new Uint8Array(view.buffer, address - origin, length);
}

describeWith(['cc'], 'the system that a native target sees', () => {
  let subject: Subject;
  beforeAll(async () => {
    subject = await load('sources.c');
  });

  it('names the region of each address, afresh in every case', () => {
    for (let i = 0; i < 2; i++) {
      const { allocator, memory } = subject.open(HEAP);
      const blocks = [ARRAY, SBRK, MMAP, MMAP, MALLOC].map((source) => allocator.malloc(64 + source));
      const names = blocks.map((block) => spell(memory, block));
      expect(names).toEqual(['pool+48', 'sbrk+16', 'mmap+32', 'mmap2+32', 'malloc+16']);
      expect(blocks.map((block) => memory.regionAt(block).size)).toEqual([5000, ...Array(4)]);
    }
  });

  it('keeps the name of a mapping that is gone, grown or made again', async () => {
    const { allocator, memory } = (await load('mapped.c')).open(HEAP);
    const first = allocator.malloc(100);
    allocator.free(first, 100, 8);
    expect(spell(memory, first)).toBe('mmap+16');
    const grown = allocator.realloc(allocator.malloc(100), 10_000, 100, 8);
    expect([spell(memory, grown + 9000), spell(memory, allocator.malloc(1))]).toEqual([
      'mmap+9016',
      'mmap2+16',
    ]);
  });

  it('counts a bad access from the nearest region', () => {
    const { message } = thrownBy(() => subject.open(HEAP).allocator.malloc(4096 + OVERRUN));
    expect(message).toContain(`access to address mmap+${4096 + 32 + OVERRUN}`);
  });

  it.each([SBRK, MMAP, MALLOC])('remembers a refusal from source %i until the case ends', (source) => {
    const { allocator, memory } = subject.open(HEAP);
    allocator.malloc(64 + source);
    expect(memory.wasRefused()).toBe(false);
    expect([allocator.malloc(2 ** 40 + source), memory.wasRefused()]).toEqual([0, true]);
    expect(subject.open(HEAP).memory.wasRefused()).toBe(false);
  });

  it('names what a target with af_init obtains, but not the heap that it is given', async () => {
    const { allocator, memory } = (await load('sources.c', { cflags: '-DWITH_INIT' })).open(HEAP);
    expect(spell(memory, allocator.malloc(64 + MALLOC))).toBe('malloc+16');
    expect(memory.regionAt(HEAP.base)).toBeUndefined();
  });

  it("never asks posix_memalign for less than a pointer's alignment", () => {
    const { allocator } = subject.open(HEAP);
    for (const align of [1, 2, 4, 8]) expect(allocator.alignedAlloc(align, 8)).toBeGreaterThan(0);
  });

  it('has 8 MiB of stack', () => {
    expect(subject.open(HEAP).allocator.malloc(8 * MIB - 8192 + STACK)).toBeGreaterThan(0);
  });

  it.each([8 * MIB, 100 * MIB, 2 ** 34])('calls a frame of %i bytes a stack overflow', (size) => {
    const fault = thrownBy(() => subject.open(HEAP).allocator.malloc(size + STACK));
    expect(fault).toMatchObject({ kind: 'crash', message: expect.stringContaining('stack overflow') });
  });
});

describeWith(['cc'], 'a reservation of terabytes', () => {
  let subject: Subject;
  beforeAll(async () => {
    subject = await load('reserving.c');
  });

  it('is served at the same addresses in every case, and comes back zero', () => {
    const run = () => {
      const { allocator, memory } = subject.open(HEAP);
      const blocks = Array.from({ length: 64 }, () => allocator.malloc(4096));
      expect(blocks.every((block) => memory.holds(block, 4096) && !memory.holds(block, 4097))).toBe(true);
      expect(bytesAt(memory, blocks[63], 1)[0]++).toBe(0);
      expect(spell(memory, blocks[63] + 8)).toBe('mmap66+8');
      return blocks;
    };
    const blocks = run();
    expect([blocks[0], blocks[63] - blocks[0]]).toEqual([2 ** 37 + 4096, 63 * 2 ** 36]);
    expect(run()).toEqual(blocks);
  });

  it.each([2 ** 30, 2 ** 50])('may be made during a first request of %i bytes', (size) => {
    const ops = [makeOp('malloc', 0, size), makeOp('malloc', 1, 100), makeOp('malloc', 2, 100)];
    expect(runCase(subject, { heap: HEAP, ops })).toMatchObject({
      violation: undefined,
      tally: { served: 2, refused: 1 },
    });
  });

  it('may hold an empty block in its inaccessible pages, but no other', () => {
    const { allocator, memory } = subject.open(HEAP);
    const empty = allocator.malloc(0);
    const outside = empty + 2 ** 43;
    expect([memory.holds(empty, 0), memory.holds(empty, 1), memory.holds(outside, 0)]).toEqual([
      true,
      false,
      false,
    ]);
    expect(runCase(subject, { heap: HEAP, ops: [makeOp('malloc', 0, 0)] }).violation).toBeUndefined();
  });
});

describeWith(['cc'], 'a mapping at a fixed address', () => {
  it.each([
    ['MAP_FIXED', '0x400100000000'],
    ['MAP_FIXED_NOREPLACE', '0x400200000000'],
  ])('is served for %s, and taken back with the case', async (flag, address) => {
    const subject = await load('placed.c', { cflags: `-DHOW=${flag} -DAT=${address}` });
    const ops = [makeOp('malloc', 0, 256), makeOp('malloc', 1, 256)];
    for (let i = 0; i < 2; i++) {
      expect(runCase(subject, { heap: HEAP, ops })).toMatchObject({
        violation: undefined,
        tally: { served: 2 },
      });
    }
  });
});

describeWith(['c++'], 'a C++ exception out of the target', () => {
  let subject: Subject;
  beforeAll(async () => {
    subject = await load('throwing.cpp', { cflags: '-DFAULTY' });
  });

  it.each([1, 2, 3, 4, 2 ** 40])('is a refusal for bad_alloc (size %i), once destructors ran', (size) => {
    const { allocator } = subject.open(HEAP);
    expect([allocator.malloc(size), allocator.malloc(size)]).toEqual([0, 0]);
    expect(allocator.malloc(100)).toBeGreaterThan(0);
  });

  it.each([
    [5, 'uncaught std::length_error'],
    [6, 'uncaught SecretlyFull'],
    [7, 'uncaught int'],
    [8, 'uncaught std::bad_alloc'],
  ])('is a crash if it is another, or meets noexcept (size %i)', (size, text) => {
    expect(thrownBy(() => subject.open(HEAP).allocator.malloc(size)).message).toContain(text);
  });

  it('is a crash out of free, which cannot refuse', () => {
    const { allocator } = subject.open(HEAP);
    const { message } = thrownBy(() => allocator.free(allocator.malloc(100), 100, 8));
    expect(message).toContain('uncaught std::bad_alloc');
  });
});

describeWith(['c++'], "libc's stand-in", () => {
  it('is zero throughout for a zeroed heap, in reused blocks too', async () => {
    const { allocator, memory } = (await load('wrapper.cpp')).open(HEAP, true);
    for (let i = 0; i < 2; i++) {
      const block = allocator.malloc(20_000);
      const bytes = bytesAt(memory, block, 20_000);
      expect(bytes.some(Boolean)).toBe(false);
      bytes.fill(1);
      allocator.free(block, 20_000, 8);
    }
  });

  it.each(['', '-DRESOURCE=monotonic_buffer_resource', '-DRESOURCE=synchronized_pool_resource'])(
    'is the default pmr upstream, for more cases than a process has thread keys: %s',
    async (cflags) => {
      const subject = await load('resources.cpp', { cflags });
      const blocks = new Set(Array.from({ length: 1100 }, () => subject.open(HEAP).allocator.malloc(100)));
      expect(blocks.size).toBe(1);
      const { allocator, memory } = subject.open(HEAP);
      expect(memory.holds(allocator.malloc(100), 100)).toBe(true);
      expect(allocator.malloc(2 ** 40)).toBe(0);
    },
  );
});

it.each([
  ['pool', 'pool'],
  ['pool.0', 'pool'],
  ['af_malloc.pool', 'pool'],
  ['heap2.lto_priv.0', 'heap2'],
  ['_ZL4pool', 'pool'],
  ['_ZN12_GLOBAL__N_14poolE', 'pool'],
  ['_ZZ9af_mallocmE4pool_0', 'pool'],
  ['_ZN5ArenaILm4096EE7buffer2E', 'buffer2'],
  ['_ZL5STORE', 'STORE'],
  ['_ZN5alloc4HEAP17h0123456789abcdefE.llvm.42', 'HEAP'],
  ['_RNvCs1234_5alloc4HEAP', 'HEAP'],
  ['', 'array'],
])('calls the variable behind the symbol "%s" %s', (symbol, name) => {
  expect(variableName(symbol)).toBe(name);
});
