import { statSync } from 'node:fs';
import type { Command } from 'commander';
import type { Input } from '../corpus/read-input.js';
import { InputError } from '../input-error.js';
import type { TargetSpec } from '../targets/spec.js';
import type { InputFlags } from './input.js';
import { interruptionSignal } from './interruption.js';
import { addTargetChoice } from './options.js';

async function replay(
  paths: string[],
  flags: InputFlags & { json?: boolean; junit?: string; corpus: string },
): Promise<void> {
  const signal = interruptionSignal();
  const { replayInput } = await import('../campaign/replay.js');
  const { caseFilesIn, INPUT_FILE_NAME, TargetCorpus } = await import('../corpus/corpus.js');
  const { readLongInput } = await import('../corpus/read-input.js');
  const { specsFor } = await import('./input.js');
  const { Output } = await import('./output.js');
  const { nameOf } = await import('../campaign/verdict.js');
  const { grouped } = await import('../model/describe.js');
  const { TraceProgress } = await import('./trace-progress.js');
  const files = paths.flatMap((path) => {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
    const inside = caseFilesIn(path, INPUT_FILE_NAME);
    if (inside.length === 0)
      throw new InputError(
        `${path} holds no cases (*.json) or traces (*.rep, *.mtrace, *.valgrind, *.trace). Check the path.`,
      );
    return inside;
  });
  const output = new Output(flags, signal);
  const progress = new TraceProgress();
  try {
    // All are read first, so that bad input is reported before any result is.
    const jobs: { input: Input; spec: TargetSpec }[] = [];
    for (const file of files) {
      const input = await readLongInput(file, signal, (calls) =>
        progress.show(`${file}: read ${grouped(calls)} calls`),
      );
      jobs.push(...specsFor(input, flags).map((spec) => ({ input, spec })));
    }
    for (const { input, spec } of jobs) {
      if (signal.aborted) break;
      const verdict = await replayInput(input, spec, signal, undefined, {
        onProgress: (activity) => progress.show(`${input.file} on ${spec.name}: ${activity}`),
        storeFor: (found) => new TargetCorpus(flags.corpus, nameOf(found)),
      });
      progress.clear();
      output.add(verdict);
    }
  } catch (error) {
    progress.clear();
    output.abandon();
    throw error;
  }
  progress.clear();
  output.finish();
}

export function register(program: Command): void {
  const command = program
    .command('replay')
    .description('run saved cases or traces again')
    .argument('<case|folder|trace...>')
    .option('--show-output', 'pass what the target prints on to standard error')
    .option('--corpus <folder>', 'where to save the failure of a trace that is too long to shrink', 'corpus')
    .option('--junit <file>', 'also write JUnit XML')
    .option('--json', 'print JSON and nothing else');
  addTargetChoice(command).action(replay);
}
