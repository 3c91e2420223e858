import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { TagList } from '../../properties/faults/bases/tag-list.js';
import { C_FAULTS } from '../../properties/faults/c/index.js';
import { FAULTS } from '../../properties/faults/index.js';
import { galleryPath, loadTarget } from '../../properties/gallery.js';
import { caseOf } from '../../src/corpus/case-format.js';
import { check } from '../../src/index.js';
import { OPTIONAL_METHODS } from '../../src/model/subject.js';
import { packagePath } from '../../src/package-path.js';
import { cli, describeWith, scratchDir } from '../support.js';
import { reproducerFor, runOn } from './run-reproducer.js';

/** A fault is a subclass of its base that overrides one step. One that adds a method is mended by a base that has them all. */
function mended(target, { size }) {
  const broken = target.create({ buffer: new ArrayBuffer(2 * size + 4096), base: 4096, size });
  const Parent = Object.getPrototypeOf(broken.constructor);
  const Base = OPTIONAL_METHODS.every((method) => !broken[method] || Parent.prototype[method])
    ? Parent
    : TagList;
  return { ...target, create: (heap) => new Base(heap) };
}

describe('the TypeScript reproducer fails as the checker does, and passes on the base', () => {
  // Vacuity is a verdict on a whole run.
  const faults = FAULTS.filter(({ kinds }) => !kinds.includes('vacuous'));

  test.each(faults)('$name', async ({ name }) => {
    const target = await loadTarget('faults', name);
    const { failures } = await check(target, {
      seed: '1',
      runs: 50_000,
      timeout: 100,
      corpus: false,
      bail: true,
    });
    const [{ kind, case: saved }] = failures;
    const text = await reproducerFor('ts', target, caseOf(saved), saved.violation);
    // A crash is the allocator's own error, which names no kind.
    expect(() => runOn(target, text)).toThrow(kind === 'crash' ? /^(?![\w-]+: at call)/ : `${kind}: at call`);
    expect(runOn(mended(target, saved.heap), text)).toMatch(/^ok: /);
  });
});

function baseOf(name) {
  return /"(bases\/\w+)\.h"/.exec(readFileSync(galleryPath(`faults/c/${name}.c`), 'utf8'))[1];
}

describeWith(['cc'], 'the C reproducer fails as the checker does, and passes on the base', () => {
  // Most of the time goes on finding the fault, and two faults of one kind on one base get the same checks.
  const sortOf = ({ name, kinds }) => `${kinds[0]} ${baseOf(name)}`;
  const faults = C_FAULTS.filter(
    (fault) =>
      process.env.ALLOCFUZZ_WHOLE_GALLERY ||
      fault === C_FAULTS.find((other) => sortOf(other) === sortOf(fault)),
  );

  test.each(faults)('$name', ({ name }) => {
    const cwd = scratchDir();
    const source = galleryPath(`faults/c/${name}.c`);
    const flags = ['--seed', '1', '--runs', '50000', '--timeout', '0.1s', '--bail', '--json'];
    const [{ kind, case: saved }] = JSON.parse(cli(['run', source, ...flags], { cwd }).stdout).results[0]
      .failures;
    writeFileSync(join(cwd, 'case.json'), JSON.stringify(saved));
    const exported = cli(['export', 'case.json', '--as', 'c', '--target', source, '--timeout', '0.1s'], {
      cwd,
    });
    expect(exported.stderr).toBe('');
    const input = exported.stdout.replace('HANG_SECONDS 5', 'HANG_SECONDS 1');
    execFileSync('cc', ['-Wall', '-Wextra', '-Werror', '-c', '-xc', '-', '-o', 'repro.o'], { cwd, input });
    const runWith = (file) => {
      execFileSync('cc', ['-fno-strict-aliasing', '-I', packagePath('include'), 'repro.o', file], { cwd });
      return spawnSync('./a.out', { cwd, encoding: 'utf8' });
    };
    expect(runWith(source)).toMatchObject(
      kind === 'crash'
        ? { signal: expect.any(String) }
        : { status: 1, stderr: expect.stringMatching(`^${kind}: `) },
    );
    expect(runWith(galleryPath(`faults/c/${baseOf(name)}.c`))).toMatchObject({ status: 0, stderr: '' });
  });
});
