import { expect, it } from 'vitest';
import { makeOp as op } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import { describeWith } from '../support.js';
import { build, load, TOOLS } from './build.js';

const ops = [op('malloc', 0, 8), op('refuseMemory', 0, 5), op('malloc', 1, 70_000), op('malloc', 2, 8)];

describeWith(TOOLS, 'growth that the case refuses', () => {
  it.each([
    ['memory.grow fails once', [], {}, 2],
    ["the host's sbrk fails once", ['-DSBRK'], {}, 2],
    ['a trap ends the case', ['-DTRAPS'], {}, 1],
    ['ampleMemory turns it off', [], { ampleMemory: true }, 3],
  ])('%s', async (_, flags, declared, served) => {
    const subject = await load(build('growing', ...flags), declared);
    const { violation, tally } = runCase(subject, { heap: { base: 64, size: 65536 }, ops });
    expect([violation, tally.served]).toEqual([undefined, served]);
  });
});

describeWith(TOOLS, 'what a module is not forgiven', () => {
  const kindOf = async (flags, declared, calls) => {
    const subject = await load(build('greedy', ...flags), { whenFull: 'aborts', ...declared });
    const given = { heap: { base: 64, size: 65536 }, ops: calls };
    return runCase(subject, given, { probes: 'capacity' }).violation?.kind;
  };

  it('a trap on a large request that a fresh instance serves', async () => {
    const calls = [op('malloc', 0, 8), op('free', 0), op('malloc', 1, 2 ** 25)];
    expect(await kindOf(['-DASSERTS'], {}, calls)).toBe('crash');
    expect(await kindOf([], {}, calls)).toBeUndefined();
  });

  it('a first step of 2 GiB for a few bytes', async () => {
    const calls = [op('malloc', 0, 16)];
    expect(await kindOf(['-DFIRST_PAGES=32768'], { reclaims: 'reused' }, calls)).toBe('leak');
    expect(await kindOf(['-DFIRST_PAGES=1024'], { reclaims: 'reused' }, calls)).toBeUndefined();
  });
});
