import { describe, expect, it } from 'vitest';
import { galleryPath } from '../../properties/gallery.js';
import { cli, describeWith } from '../support.js';
import { build, TOOLS } from './build.js';

const BUILDS = {
  natively: (name) => galleryPath(`faults/c/${name}.c`),
  'as WebAssembly': (name) => build(`../../../properties/faults/c/${name}`, '-Wl,--allow-undefined'),
};

function run(file, runs) {
  const { stdout, stderr } = cli(['run', file, '--seed', '1', '--runs', runs, '--bail', '--json']);
  expect(stdout, stderr).not.toBe('');
  return JSON.parse(stdout).results[0];
}

describeWith(['cc', ...TOOLS], 'one C allocator that reshapes its heap and moves blocks', () => {
  describe.each(Object.entries(BUILDS))('built %s', (_how, fileOf) => {
    it('gets every call, and passes', () => {
      const { failures, exercised } = run(fileOf('bases/table'), '100');
      expect(failures).toEqual([]);
      for (const kind of ['grow', 'mark', 'release', 'addHeapRegion', 'shrinkHeap', 'compactHeap'])
        expect(exercised.calls[kind], kind).toBeGreaterThan(0);
    });

    it('is caught when it keeps a move to itself', () => {
      const [failure] = run(fileOf('compact-skips-last-report'), '1000').failures;
      expect(failure.case.ops.length).toBeLessThanOrEqual(5);
      expect(JSON.stringify(failure.case.ops)).toContain('compactHeap');
    });
  });
});
