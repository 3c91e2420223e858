import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeWith, scratchDir } from '../support.js';
import { fixture, HEAP, load } from './support.js';

/** Each of these is in docs/system.md. */
const DIFFERENCES = ['a hint far from other mappings', 'MAP_FIXED on globals', 'sbrk below the start'];

function answersOf(subject, heap) {
  const { allocator, memory } = subject.open(heap);
  const address = allocator.malloc(4242);
  const { view, origin } = memory.segmentAt(address);
  return Buffer.from(new Uint8Array(view.buffer, address - origin, 4096))
    .toString()
    .split('\0')[0]
    .split('\n');
}

describeWith(['cc'], 'the stand-in system', () => {
  it('answers as the kernel does, but for the documented differences', async () => {
    const program = join(scratchDir(), 'questions');
    execFileSync('cc', ['-DPROGRAM', fixture('questions.c'), '-o', program]);
    const kernel = spawnSync(program, { encoding: 'utf8' }).stderr.split('\n');
    const subject = await load('questions.c');
    const differencesOn = (heap) => {
      const answers = answersOf(subject, { ...HEAP, ...heap });
      expect(answers).toHaveLength(kernel.length);
      return kernel.filter((line, i) => line !== answers[i]).map((line) => line.split(':')[0]);
    };
    expect(differencesOn({ keepsFreedPages: true })).toEqual(DIFFERENCES);
    expect(differencesOn({ keepsFreedPages: true, scatter: 3 })).toEqual(DIFFERENCES);
    expect(differencesOn({}).toSorted()).toEqual([...DIFFERENCES, 'a byte after MADV_FREE'].toSorted());
  });

  it('scatters mappings downwards, with and without gaps, and the same way each time', async () => {
    const subject = await load('mapped.c');
    const placesOn = (heap) => {
      const { allocator } = subject.open({ ...HEAP, ...heap });
      return Array.from({ length: 20 }, () => allocator.malloc(100_000));
    };
    const steps = (places) => places.slice(1).map((place, i) => place - places[i]);
    const [step, ...others] = new Set(steps(placesOn({})));
    expect(others).toEqual([]);
    const scattered = placesOn({ scatter: 1 });
    expect(Math.max(...steps(scattered))).toBe(-step);
    expect(Math.min(...steps(scattered))).toBeLessThan(-step);
    expect(placesOn({ scatter: 2 })).not.toEqual(scattered);
    expect(placesOn({ scatter: 1 })).toEqual(scattered);
  });
});
