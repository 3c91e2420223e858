import { beforeAll, expect, it } from 'vitest';
import { makeOp } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { type Subject, TargetFault } from '../../src/model/subject.js';
import { describeWith } from '../support.js';
import { HEAP, load, placeOf, thrownBy } from './support.js';

const at = (label: string) => `at ${placeOf('faults.c', label)} in af_malloc`;

describeWith(['cc', 'addr2line'], 'a fault in native code', () => {
  let subject: Subject;
  beforeAll(async () => {
    subject = await load('faults.c');
    subject.limitCallTime(40);
  });
  const faultOf = (size) => thrownBy(() => subject.open(HEAP).allocator.malloc(size));

  it.each([
    [1, 'crash', `SIGSEGV (segmentation fault): null pointer access (offset 8) ${at('null')}`],
    [2, 'crash', at('memcpy')],
    [3, 'crash', `SIGABRT (abort): assertion failed: size != 3 ${at('assert')}`],
    [4, 'crash', `SIGABRT (abort) ${at('abort')}; it printed: noise 4999; heap corrupt`],
    [5, 'crash', `exit(3) ${at('exit')}; it printed: out of memory`],
    [7, 'crash', 'stack overflow at faults.c:'],
    [8, 'hang', at('spin')],
    [9, 'hang', at('deadlock')],
    [10, 'out-of-bounds', 'af_malloc returned (void *)-1'],
    [11, 'crash', `access to address ${2 ** 28 + HEAP.base} ${at('wild')}`],
  ])('of size %i is a %s that leaves the target usable', (size, kind, text) => {
    const fault = faultOf(size);
    expect(fault).toBeInstanceOf(TargetFault);
    expect(fault).toMatchObject({ kind, message: expect.stringContaining(text) });
    expect(faultOf(size).site).toBe(fault.site);
    expect(subject.open(HEAP).allocator.malloc(100)).toBe(HEAP.base);
  });

  it.runIf(process.arch === 'x64')('names a division by zero', () => {
    expect(faultOf(6).message).toBe(`SIGFPE (arithmetic error) ${at('divide')}`);
    expect(faultOf(6).isDeliberate).toBe(false);
  });

  it('has a site of its own for each line', () => {
    expect(faultOf(1).site).not.toBe(faultOf(2).site);
  });

  it('tells apart asserts on one line, and complaints that end in one abort', () => {
    expect(faultOf(13).site).not.toBe(faultOf(14).site);
    expect(faultOf(15).site).toBe(faultOf(16).site);
    expect(faultOf(15).site).not.toBe(faultOf(17).site);
  });

  it('looks past a home-made assert to the check that failed', () => {
    expect(faultOf(18).message).toContain(at('own assert'));
    expect(faultOf(18).site).not.toBe(faultOf(19).site);
  });

  it('is deliberate only if the target stopped itself', () => {
    const sizes = [1, 2, 3, 4, 5, 7, 8, 10, 11, 12];
    expect(sizes.filter((size) => faultOf(size).isDeliberate)).toEqual([3, 4, 5, 12]);
  });

  it('passes on all 64 bits of a size, and a declined heap', () => {
    const { allocator } = subject.open(HEAP);
    expect(allocator.malloc(2n ** 64n - 1n)).toBe(HEAP.base + 8);
    expect(allocator.malloc(2n ** 64n - 2n)).toBe(0);
    expect(subject.open({ ...HEAP, size: 4104 })).toBeNull();
  });

  it.each([
    [1, 'assertion failed: heap[0] != 1'],
    [2, 'af_check returned -7'],
  ])('is a failed self-check inside af_check', (fill, text) => {
    const { violation } = runCase(subject, { heap: { ...HEAP, fill }, ops: [makeOp('malloc', 0, 5000)] });
    expect(violation).toMatchObject({ kind: 'self-check', message: expect.stringContaining(text) });
  });

  it('leaves WebAssembly its own traps', () => {
    // (module (memory 1) (func (export "f") (drop (i32.load (i32.const -4)))))
    const hex = '0061736d01000000010401600000030201000503010001070501016600000a0a010800417c2802001a0b';
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(hex, 'hex')));
    expect(() => exports.f()).toThrow(WebAssembly.RuntimeError);
  });
});

describeWith(['c++', 'addr2line'], 'C++', () => {
  it('needs no extern "C", and reports exceptions and what streams printed', async () => {
    const subject = await load('wrapper.cpp');
    const faultOf = (size) => thrownBy(() => subject.open(HEAP).allocator.malloc(size)).message;
    for (let i = 0; i < 2; i++) expect(faultOf(77)).toMatch(/runtime_error.*unlucky size.*wrapper\.cpp:10/);
    expect(faultOf(78)).toContain('it printed: giving up on 78');
    expect(thrownBy(() => subject.open(HEAP).allocator.malloc(77)).isDeliberate).toBe(true);
  });

  it("may wrap libc's malloc", async () => {
    const subject = await load('wrapper.cpp');
    const { allocator, memory } = subject.open(HEAP);
    const first = allocator.malloc(1000);
    expect(memory.holds(first, 1000)).toBe(true);
    allocator.free(first, 1000, 8);
    expect(thrownBy(() => allocator.free(first, 1000, 8)).message).toContain('a block already freed');
    expect(subject.open(HEAP).allocator.malloc(1000)).toBe(first);
  });
});

describeWith(['rustc', 'addr2line'], 'Rust', () => {
  it('reports a panic with its text and line, every time, and gives feedback', async () => {
    const subject = await load('panics.rs', {}, { feedback: true });
    const compared = subject.feedback.comparisonsIn(() => {
      for (let i = 0; i < 2; i++) {
        const { kind, message } = thrownBy(() => subject.open(HEAP).allocator.malloc(4321));
        expect(kind).toBe('crash');
        expect(message).toContain(`panicked: size 4321 is unlucky at ${placeOf('panics.rs', 'panic')}`);
      }
    });
    expect(compared).toContain(4321);
  });

  it("names the user's own line, also for a panic inside core", async () => {
    const subject = await load('stores.rs');
    for (const [i, label] of ['explicit', 'index', 'inside core', 'unwrap', 'overflow in core'].entries()) {
      const { message, isDeliberate } = thrownBy(() => subject.open(HEAP).allocator.malloc(i + 1));
      expect(message).toMatch(new RegExp(`panicked: .* at ${placeOf('stores.rs', label)}\\b`));
      expect(isDeliberate).toBe(true);
    }
  });
});
