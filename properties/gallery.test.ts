import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { check } from '../src/index.js';
import { VIOLATION_KINDS } from '../src/model/violation.js';
import { FAULTS } from './faults/index.js';
import { threadFaults } from './faults/threads/index.js';
import { galleryPath, loadCorrectTargets, loadTarget } from './gallery.js';
import { ODDITIES } from './oddities/index.js';
import { seed } from './settings.js';

const correctTargets = await loadCorrectTargets();

function targetsIn(folder) {
  return readdirSync(galleryPath(folder))
    .filter((file) => file.endsWith('.ts') && file !== 'index.ts' && file !== 'fault.ts')
    .map((file) => file.slice(0, -'.ts'.length))
    .sort();
}

describe('the gallery', () => {
  it('lists every allocator in its folders', () => {
    expect(FAULTS.map(({ name }) => name).sort()).toEqual(targetsIn('faults'));
    expect(ODDITIES.toSorted()).toEqual(targetsIn('oddities'));
  });

  it('has a fault for every kind of violation', () => {
    expect(new Set([...FAULTS, ...threadFaults].map(({ kinds }) => kinds[0]))).toEqual(
      new Set(VIOLATION_KINDS),
    );
  });
});

describe('a broken allocator is caught, in a short case', () => {
  // Shrinking thousands of calls takes too long here. The benchmark holds every fault to the same limits.
  const faults = FAULTS.filter(({ maxCalls }) => maxCalls < 1000);

  it.each(faults.map((fault) => [fault.name, fault]))('%s', async (name, { kinds, maxCalls }) => {
    // Only the end of a run shows that it was vacuous; any other fault stops it early.
    const runs = kinds.includes('vacuous') ? 50 : 50_000;
    const target = await loadTarget('faults', name);
    const { failures } = await check(target, { seed: '1', runs, timeout: 100, corpus: false, bail: true });
    expect(failures).toHaveLength(1);
    expect(kinds).toContain(failures[0].kind);
    expect(failures[0].case.ops.length).toBeLessThanOrEqual(maxCalls);
  });
});

describe('a correct allocator is not accused', () => {
  it.each(correctTargets.map((target) => [target.name, target]))('%s', async (_name, target) => {
    const { failures } = await check(target, { seed, runs: 70, corpus: false });
    expect(failures).toEqual([]);
  });
});
