import { expect, it } from 'vitest';
import { HEAP, thrownBy } from '../native/support.js';
import { describeWith } from '../support.js';
import { build, load, TOOLS } from './build.js';

async function faultsOf(...sizes) {
  const subject = await load(build('panics', '-Wl,--no-demangle'));
  return sizes.map((size) => thrownBy(() => subject.open(HEAP).allocator.malloc(size)));
}

describeWith(TOOLS, 'a module that stops itself', () => {
  it('gives the place of a Rust panic without debug information', async () => {
    const [first, second, inCore] = await faultsOf(1, 2, 3);
    expect(first).toMatchObject({ message: 'panicked at bins.rs:41', isDeliberate: true });
    expect(second.site).not.toBe(first.site);
    expect(inCore.message).toMatch(/^panicked at core\/src\/slice\/mod\.rs:820, called from /);
  });

  it('has its Rust and C++ functions named readably', async () => {
    const faults = await faultsOf(4, 5, 6);
    expect(faults.map(({ message }) => /unreachable in (.*?) \(offset/.exec(message)?.[1])).toEqual([
      '<heap::Bins as core::alloc::Alloc>::take',
      'heap::bins::split',
      '(anonymous namespace)::Pool<char>::take',
    ]);
  });

  it('tells apart the checks that share a home-made assert', async () => {
    const [first, second] = await faultsOf(7, 8);
    expect(first.site).not.toBe(second.site);
  });

  it('believes no place that is not there, or was left by an earlier case', async () => {
    const [wild, , later] = await faultsOf(4, 1, 5);
    expect(wild.message).toMatch(/^trap: unreachable/);
    expect(later.message).toMatch(/^trap: unreachable/);
  });
});
