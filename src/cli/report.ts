import type { Command } from 'commander';
import type { InputFlags } from './input.js';
import { interruptionSignal } from './interruption.js';
import { addTargetChoice } from './options.js';

interface ReportFlags extends InputFlags {
  output: string;
}

async function report(file: string, flags: ReportFlags): Promise<void> {
  const signal = interruptionSignal();
  const { openInput } = await import('./input.js');
  const { replayForReport } = await import('./report-replay.js');
  const { writeReport } = await import('../report/html/index.js');
  const { refuseToOverwrite } = await import('./overwrite.js');
  const { printable } = await import('../report/plain-text.js');
  const { input, spec } = openInput(file, flags, 'report');
  refuseToOverwrite(flags.output, [file, ...(spec.sources ?? [])]);
  const page = await replayForReport(input, spec, signal);
  if (!page) {
    process.exitCode = Number(signal.reason);
    return;
  }
  await writeReport(flags.output, page);
  const { violation, tally } = page.outcome;
  const verdict = violation
    ? `${violation.kind}: ${violation.message}`
    : `no violation; ${tally.served} served, ${tally.refused} refused`;
  for (const line of [`${page.target}: ${verdict}`, ...(page.notes ?? []), `Report: ${flags.output}`]) {
    console.log(printable(line));
  }
}

export function register(program: Command): void {
  const command = program
    .command('report')
    .description('write a page that steps through a case or trace, with the heap beside the calls')
    .argument('<case|trace>')
    .option('-o, --output <file>', 'where to write the page', 'report.html');
  addTargetChoice(command).action(report);
}
