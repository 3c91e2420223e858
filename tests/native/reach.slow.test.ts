import { expect, it } from 'vitest';
import { cli, describeWith, scratchDir } from '../support.js';
import { fixture } from './support.js';

function run(define, runs) {
  const cwd = scratchDir();
  const args = [
    'run',
    fixture('wide.c'),
    '--prefix',
    'wide_',
    `--cflags=-D${define}`,
    '--seed',
    '1',
    '--runs',
    runs,
  ];
  return { cwd, ...JSON.parse(cli([...args, '--json'], { cwd }).stdout).results[0] };
}

describeWith(['cc'], 'an allocator that maps its own memory', () => {
  it('is served blocks of gigabytes and alignments of megabytes', () => {
    expect(run('CORRECT', '450').report).toMatch(
      /^PASS[\s\S]*blocks to [4-8](\.\d)? GiB, alignments to 8 MiB/,
    );
  });

  it.each([
    ['NARROW_SIZE', 'usable-size'],
    ['PAGE_ALIGNMENT', 'misaligned'],
  ])('is caught with %s, in a case that replays', (define, kind) => {
    const { cwd, failures } = run(define, '1000');
    expect(failures).toMatchObject([{ kind, case: { format: 2, ops: [{}] } }]);
    expect(failures[0].unless).toBeUndefined();
    expect(cli(['replay', failures[0].caseFile], { cwd }).stdout).toContain(`: ${kind}`);
  });

  it('gets no larger blocks once it is seen to fill them', () => {
    expect(run('FILLS', '200').report).toMatch(/^PASS[\s\S]*blocks to [\d.]+ MiB/);
  });
});
