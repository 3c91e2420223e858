import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { InputError } from '../input-error.js';
import type { InputFlags } from './input.js';
import { interruptionSignal } from './interruption.js';
import { addTargetChoice } from './options.js';

async function replay(
  paths: string[],
  flags: InputFlags & { json?: boolean; junit?: string },
): Promise<void> {
  const signal = interruptionSignal();
  const [{ replayInput }, { caseFilesIn, INPUT_FILE_NAME }, { readInput }, { specsFor }, { Output }] =
    await Promise.all([
      import('../campaign/replay.js'),
      import('../corpus/corpus.js'),
      import('../corpus/read-input.js'),
      import('./input.js'),
      import('./output.js'),
    ]);
  const files = paths.flatMap((path) => {
    if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
    const inside = caseFilesIn(path, INPUT_FILE_NAME);
    if (inside.length === 0)
      throw new InputError(
        `${path} holds no cases (*.json) or traces (*.rep, *.mtrace, *.valgrind, *.trace). Check the path.`,
      );
    return inside;
  });
  // All are read first, so that bad input is reported before any result is.
  const jobs = files
    .map(readInput)
    .flatMap((input) => specsFor(input, flags).map((spec) => ({ input, spec })));
  const output = new Output(flags, signal);
  try {
    for (const { input, spec } of jobs)
      if (!signal.aborted) output.add(await replayInput(input, spec, signal));
  } catch (error) {
    output.abandon();
    throw error;
  }
  output.finish();
}

export function register(program: Command): void {
  const command = program
    .command('replay')
    .description('run saved cases or traces again')
    .argument('<case|folder|trace...>')
    .option('--show-output', 'pass what the target prints on to standard error')
    .option('--junit <file>', 'also write JUnit XML')
    .option('--json', 'print JSON and nothing else');
  addTargetChoice(command).action(replay);
}
