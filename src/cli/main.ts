#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { blameInput, InputError } from '../input-error.js';
import { noteHowStarted } from '../own-command.js';
import { packagePath } from '../package-path.js';
import { printable } from '../report/plain-text.js';
import * as bench from './bench.js';
import * as exporting from './export.js';
import * as init from './init.js';
import * as list from './list.js';
import * as replay from './replay.js';
import * as report from './report.js';
import * as run from './run.js';
import * as shrink from './shrink.js';
import { sayWhatRuns } from './what-runs.js';

const BAD_INPUT = 2;
const INTERNAL_ERROR = 70;

noteHowStarted(process.argv[1]);
const { version, description } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'));
const program = new Command('allocfuzz').description(description).version(version).exitOverride();
for (const command of [run, replay, shrink, report, exporting, bench, init, list]) command.register(program);
sayWhatRuns(program);

let outputError: Error | undefined;
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader that has seen enough, such as `head`, is no error.
  if (error.code !== 'EPIPE') outputError ??= error;
});
// Progress and remarks may be lost: the exit status still holds.
process.stderr.on('error', () => {});
// Only now, so that the command has saved its cases, and cannot put its verdict in place of this status.
process.on('exit', () => {
  if (!outputError) return;
  console.error(
    `error: Cannot write to standard output (${outputError.message.split(',')[0]}). Free some space, or send it elsewhere.`,
  );
  process.exitCode = BAD_INPUT;
});

try {
  await program.parseAsync();
} catch (thrown) {
  const error = blameInput(thrown);
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  else if (error instanceof InputError) {
    // It may quote a target or a compiler, over several lines.
    const lines = error.message.replaceAll('\t', ' ').split(/\r?\n/);
    console.error(`error: ${lines.map(printable).join('\n')}`);
    process.exitCode = BAD_INPUT;
  } else {
    console.error('allocfuzz itself failed. Please report this:', error);
    process.exitCode = INTERNAL_ERROR;
  }
}
