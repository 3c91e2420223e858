import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { InputError } from '../../src/input-error.js';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { packagePath } from '../../src/package-path.js';
import { thrownBy } from '../native/support.js';
import { describeWith, scratchDir } from '../support.js';
import { build, load, TOOLS } from './build.js';

const HEAP = { base: 1024, size: 2 ** 18 };
const mallocs = (...sizes) => sizes.map((size, id) => makeOp('malloc', id, size));
const run = (subject, ops, heap = HEAP) => runCase(subject, { heap, ops }, { probes: 'none' });

describeWith(TOOLS, 'a module that is given its heap', () => {
  it('starts each case afresh, with addresses that count from the arena', async () => {
    const subject = await load(build('given'));
    expect(subject.heapSource).toBe('given');
    for (const heap of [HEAP, { base: 64, size: 4096, fill: 1 }, HEAP]) {
      const { allocator, memory } = subject.open(heap);
      expect([allocator.malloc(8), allocator.malloc(heap.size)]).toEqual([heap.base, null]);
      expect(memory.segmentAt(0).view.getUint8(heap.base)).toBe(heap.fill ?? 0xa5);
    }
    expect(subject.open({ base: 64, size: 8192 })).toBeNull();
    expect(run(subject, mallocs(13)).violation).toMatchObject({ kind: 'out-of-bounds' });
    expect(run(subject, [makeOp('malloc', 0, 40), makeOp('free', 0)]).violation).toMatchObject({
      kind: 'self-check',
      message: expect.stringContaining('af_check returned 8'),
    });
  });

  it('gets some heaps across 2 GiB, unless its maximum forbids', async () => {
    const bases = Array.from({ length: 16 }, (_, index) => 1024 + 8 * index);
    const refusals = async (...flags) => {
      const subject = await load(build('given', ...flags));
      return bases.filter((base) => subject.open({ ...HEAP, base }).allocator.malloc(8) === null).length;
    };
    expect(await refusals()).toBe(0);
    expect(await refusals('-DSIGNED')).toBeGreaterThan(1);
    expect(await refusals('-DSIGNED', '-Wl,--max-memory=1048576')).toBe(0);
  });

  it('works in a memory of fixed size, with heaps no larger', async () => {
    const subject = await load(build('given', '-Wl,--import-memory,--max-memory=131072'), {}, { align: 4 });
    expect(subject.declarations).toMatchObject({ maxHeap: 131072, alignment: 4, sizeBits: 32 });
    expect(run(subject, mallocs(100_000), { base: 64, size: 131072 })).toMatchObject({
      violation: undefined,
      tally: { served: 1 },
    });
  });

  it('may trap when full, but not with room to spare', async () => {
    const subject = await load(build('given', '-DTRAPS'), { trapsWhenFull: true });
    expect(run(subject, mallocs(HEAP.size, 8))).toMatchObject({
      violation: undefined,
      tally: { refused: 1 },
    });
    expect(run(subject, mallocs(8, 17)).violation?.kind).toBe('crash');
  });
});

describeWith(TOOLS, 'a module that obtains its own memory', () => {
  it.each([
    ['exported', [], 'growing'],
    ['imported', ['-Wl,--import-memory'], 'growing'],
    [
      'shared',
      ['-matomics', '-mbulk-memory', '-mmutable-globals', '-Wl,--shared-memory,--max-memory=8388608'],
      'bounded',
    ],
    ['from sbrk', ['-DSBRK'], 'growing'],
  ])('finds new pages zero in every case: %s', async (_, flags, heapSource) => {
    const subject = await load(build('growing', ...flags));
    expect(subject.heapSource).toBe(heapSource);
    const callocs = [5000, 3_000_000].map((size, id) => makeOp('calloc', id, size, 1));
    for (const ops of [mallocs(5000, 3_000_000), callocs, callocs]) {
      expect(run(subject, ops)).toMatchObject({ violation: undefined, tally: { served: 2 } });
    }
  });

  it('grows past 2 GiB, up to the cap', async () => {
    const subject = await load(build('growing'));
    const { allocator, memory } = subject.open(HEAP);
    expect(allocator.malloc(2 ** 31)).toBe(2 ** 17);
    expect(allocator.malloc(8)).toBe(2 ** 31 + 3 * 2 ** 16);
    expect(allocator.malloc(2 ** 31 - 2 ** 20)).toBeNull();
    expect(memory.footprint()).toBe(2 ** 31 + 2 ** 18);
    expect([memory.holds(2 ** 31, 2 ** 18), memory.holds(2 ** 31, 2 ** 18 + 1)]).toEqual([true, false]);
    expect(allocator.calloc(2 ** 15, 2 ** 15)).toBeNull();
    expect(run(subject, mallocs(2 ** 31, 100, 2 ** 30)).violation).toBeUndefined();
    expect(
      run(subject, [makeOp('malloc', 0, 2 ** 31), makeOp('calloc', 1, 100, 1)]).violation,
    ).toBeUndefined();
  });

  it('reports each way of going wrong', async () => {
    const subject = await load(build('growing', '-DTRAPS', '-g'), { trapsWhenFull: true });
    const message = (size) => run(subject, mallocs(size)).violation?.message;
    expect(message(7001)).toMatch(/memory access out of bounds in read_past_the_end .*, called by malloc/);
    expect(message(7002)).toMatch(/exit with status 12.*\nIt printed: heap is sad$/);
    expect(message(7003)).toContain('assertion failed: size != 7003 (growing.c:99)');
    expect(message(7004)).toContain('its import env.toString');
    expect(message(7005)).toContain('trap: unreachable in malloc');
    expect(message(7006)).toContain('not inside the memory that the allocator obtained');
    expect(message(2 ** 32 - 1)).toBeUndefined();
    expect(subject.constants).toContain(7001);
  });

  it('knows when the module stopped itself', async () => {
    const subject = await load(build('growing', '-DTRAPS', '-g'));
    const faultOf = (size) => thrownBy(() => subject.open(HEAP).allocator.malloc(size));
    const sizes = [7001, 7002, 7003, 7004, 7005];
    expect(sizes.filter((size) => faultOf(size).isDeliberate)).toEqual([7002, 7003, 7005]);
  });
});

describeWith([...TOOLS, 'llvm-symbolizer'], 'debug information', () => {
  it('gives the line of a trap', async () => {
    const lines = readFileSync(packagePath('tests/fixtures/wasm/growing.c'), 'utf8').split('\n');
    const line = lines.findIndex((text) => text.includes('the faulty line')) + 1;
    const { violation } = run(await load(build('growing', '-DTRAPS', '-g')), mallocs(7001));
    expect(violation?.message).toContain(`growing.c:${line}), called by malloc`);
  });
});

describeWith(TOOLS, 'a file that cannot be used', () => {
  const written = (content) => {
    const file = join(scratchDir(), 'bad.wasm');
    writeFileSync(file, content);
    return file;
  };

  it.each([
    ['cannot be read', () => join(scratchDir(), 'absent.wasm')],
    ['not a WebAssembly binary', () => written('')],
    ['text format', () => written('\ufeff(module)')],
    ['a component', () => written('\0asm\x0d\0\x01\0')],
    ['not valid WebAssembly', () => written(readFileSync(build('given')).subarray(0, 100))],
    ['has 0 memories', () => written('\0asm\x01\0\0\0')],
    ['an object file', () => build('given', '-c', '-w', '-Qunused-arguments')],
    ['does not export af_malloc', () => build('given', '-Daf_malloc=take')],
    ['Try --prefix my_', () => build('growing', '-Dmalloc=my_malloc', '-Dfree=my_free')],
    [
      'af_usable_size must take 1 i32',
      () => build('growing', '-Dmalloc=af_malloc', '-Dcalloc=af_usable_size'),
    ],
  ])('says: %s', async (message, file) => {
    const error = await load(file()).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toContain(message);
  });

  it('loads once the prefix is named, and the command line wins', async () => {
    const file = build('growing', '-Dmalloc=my_malloc', '-Dfree=my_free');
    const subject = await load(file, { prefix: 'other_' }, { prefix: 'my_' });
    expect(run(subject, mallocs(8)).tally).toMatchObject({ served: 1, methods: ['free'] });
  });
});
