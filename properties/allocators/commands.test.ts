import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { bestFit, firstFit, references } from '../../src/allocators/index.js';
import { allocatorCommands, CheckedHeap } from '../../src/search/checked-heap.js';
import { propertyParameters } from '../settings.js';
import { TRAITS, withTrait } from './traits.js';

function modelCheck(target, parameters) {
  const heaps = fc.record({
    base: fc.integer({ min: 1, max: 5000 }),
    size: fc.integer({ min: 4096, max: 32_768 }),
  });
  const commands = fc.commands(allocatorCommands(target), { maxCommands: 150, size: 'max' });
  const property = fc.property(heaps, commands, (spec, sequence) => {
    const heap = new CheckedHeap(target, spec);
    fc.modelRun(() => ({ model: heap, real: heap }), sequence);
    heap.verify();
    heap.finish();
  });
  return fc.check(property, parameters);
}

test.each(references.map(({ target }) => [target.name, target]))(
  '%s keeps its promises and its trait',
  (name, target) => {
    const details = modelCheck(withTrait(target, TRAITS[name] ?? {}), propertyParameters(name, 200));
    expect(fc.defaultReportMessage(details), String(details.errorInstance)).toBeUndefined();
  },
);

test.each([
  ['first-fit', bestFit],
  ['best-fit', firstFit],
  ['buddy', firstFit],
])("another allocator lacks %s's trait", (name, impostor) => {
  const parameters = { seed: 1, numRuns: 200, endOnFailure: true };
  expect(modelCheck(withTrait(impostor, TRAITS[name]), parameters).failed).toBe(true);
});
