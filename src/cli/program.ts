import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { packagePath } from '../package-path.js';
import * as bench from './bench.js';
import * as exporting from './export.js';
import * as init from './init.js';
import * as list from './list.js';
import * as replay from './replay.js';
import * as report from './report.js';
import * as run from './run.js';
import * as shrink from './shrink.js';
import { sayWhatRuns } from './what-runs.js';

/** Carries out the command line. Returns false if it was malformed, which has then been explained. */
export async function runCommandLine(): Promise<boolean> {
  const { version, description } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
  const program = new Command('allocfuzz').description(description).version(version).exitOverride();
  for (const command of [run, replay, shrink, report, exporting, bench, init, list])
    command.register(program);
  sayWhatRuns(program);
  try {
    await program.parseAsync();
    return true;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0;
    throw error;
  }
}
