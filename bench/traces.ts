import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { galleryPath } from '../properties/gallery.js';
import { makeOp, nextId, type Op } from '../src/model/operation.js';
import { churn } from './support/churn.js';
import { resultIn, runCli } from './support/cli.js';
import { duration, megabytes, rounded, table } from './support/figures.js';
import { inScratchFolder } from './support/processes.js';

/** Writes a malloc lab trace, and returns its path. */
async function writeTrace(folder: string, ops: readonly Op[]): Promise<string> {
  const file = join(folder, `${ops.length}.rep`);
  const calls = ops.map(({ kind, id, size }) =>
    kind === 'free' ? `f ${id}` : `${kind === 'malloc' ? 'a' : 'r'} ${id} ${size}`,
  );
  await writeFile(file, `${[0, nextId(ops), ops.length, 1, ...calls].join('\n')}\n`);
  return file;
}

/** Writes a trace that allocates and frees one block over and over, without ever holding its calls. */
async function writeOneBlockTrace(folder: string, calls: number): Promise<string> {
  const file = join(folder, `one-block-${calls}.rep`);
  function* pieces(): Generator<string> {
    yield `0\n${calls / 2}\n${calls}\n1\n`;
    for (let first = 0; first < calls / 2; first += 1000)
      yield Array.from({ length: 1000 }, (_, i) => `a ${first + i} ${1 + (i % 200)}\nf ${first + i}\n`).join(
        '',
      );
  }
  await writeFile(file, pieces());
  return file;
}

async function replayRow(cwd: string, calls: number, liveBlocks: number): Promise<string[]> {
  const file = await (liveBlocks === 1
    ? writeOneBlockTrace(cwd, calls)
    : writeTrace(cwd, churn({ liveBlocks, maxSize: 512, calls, reallocs: 0.1 })));
  let peak = 0;
  const onMemory = (bytes: number[]): void => {
    peak = Math.max(
      peak,
      bytes.reduce((sum, part) => sum + part, 0),
    );
  };
  const run = await runCli(['replay', file, '--target', 'tlsf', '--json'], { cwd, onMemory });
  const { ops, failures } = resultIn(run);
  if (failures.length > 0 || ops < calls) throw new Error(`tlsf did not replay all of ${file}.`);
  return [rounded(calls), rounded(liveBlocks), duration(run.processMs), megabytes(peak)];
}

/** The fault needs two blocks of a size that the rest of the trace never asks for. */
async function shrinking(cwd: string): Promise<string> {
  const ops = churn({ liveBlocks: 1000, maxSize: 512, calls: 99_998 });
  const rare = nextId(ops);
  ops.splice(40_000, 0, makeOp('malloc', rare, 1216));
  ops.push(makeOp('malloc', rare + 1, 1216));
  const file = await writeTrace(cwd, ops);
  const run = await runCli(['shrink', file, '--target', galleryPath('faults/rare-class-typo.ts'), '--json'], {
    cwd,
  });
  const [failure] = resultIn(run).failures;
  if (failure === undefined) return 'The fault in the failing trace was **missed**.';
  return `A trace that fails at call ${rounded(ops.length)} shrinks to ${failure.case.ops.length} calls in ${duration(run.processMs)}.`;
}

export default function traces(): Promise<string> {
  return inScratchFolder(async (folder) =>
    [
      'Replaying a malloc lab trace on tlsf from the command line. Memory is the peak sum over its processes.',
      table(
        ['calls', 'live blocks', 'time', 'memory'],
        [
          await replayRow(folder, 4e6, 1),
          await replayRow(folder, 2e7, 1),
          await replayRow(folder, 1e6, 5000),
          await replayRow(folder, 1e6, 200_000),
        ],
      ),
      await shrinking(folder),
    ].join('\n\n'),
  );
}
