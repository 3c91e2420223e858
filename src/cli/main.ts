import { dropWorkerAhead, startWorkerAhead } from '../engine/worker-process.js';
import { blameInput, InputError } from '../input-error.js';
import { noteHowStarted } from '../own-command.js';
import { printable } from '../report/plain-text.js';

const BAD_INPUT = 2;
const INTERNAL_ERROR = 70;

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

async function main(): Promise<void> {
  noteHowStarted(process.argv[1]);
  if (process.argv[2] === 'run') startWorkerAhead();
  const { runCommandLine } = await import('./program.js');
  if (!(await runCommandLine())) process.exitCode = BAD_INPUT;
}

function explain(thrown: unknown): void {
  const error = blameInput(thrown);
  if (error instanceof InputError) {
    // It may quote a target or a compiler, over several lines.
    const lines = error.message.replaceAll('\t', ' ').split(/\r?\n/);
    console.error(`error: ${lines.map(printable).join('\n')}`);
    process.exitCode = BAD_INPUT;
  } else {
    console.error('allocfuzz itself failed. Please report this:', error);
    process.exitCode = INTERNAL_ERROR;
  }
}

main().catch(explain).finally(dropWorkerAhead);
