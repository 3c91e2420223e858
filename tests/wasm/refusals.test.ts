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
