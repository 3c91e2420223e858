import { type Command, Option } from 'commander';
import type { ExportFlags } from './export-action.js';
import { addTargetChoice } from './options.js';

export function register(program: Command): void {
  const format = new Option('--as <format>', 'a C program, a TypeScript program or a malloc lab trace');
  const command = program
    .command('export')
    .description('write a case or trace as a stand-alone reproducer')
    .argument('<case|trace>')
    .addOption(format.choices(['c', 'ts', 'rep']).makeOptionMandatory())
    .option('-o, --output <file>', 'where to write it (default: standard output)');
  addTargetChoice(command).action(async (file: string, flags: ExportFlags) => {
    const { exportInput } = await import('./export-action.js');
    await exportInput(file, flags);
  });
}
