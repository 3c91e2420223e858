import type { Command } from 'commander';

const TARGETS = 'It compiles and runs the targets that you name, with your rights.';
const CASE = `It compiles and runs the target that the case names, with the case's compiler
flags and your rights. For a case from someone else, give --target: only flags
that cannot run programs or write files are then taken from the case.`;

const WHAT_RUNS: Readonly<Record<string, string>> = {
  run: `${TARGETS}\nFrom saved cases it takes the calls, and never a target or a flag.`,
  replay: CASE,
  shrink: CASE,
  report: CASE,
  export: `${CASE}\nWith --as rep it runs nothing.`,
  bench: `${TARGETS}\nFrom a --trace it takes only the calls.`,
  init: 'It runs nothing, except that --from runs your compiler or cargo on that path.',
  list: 'It runs nothing.',
};

/** Ends each command's help with whose code it runs. */
export function sayWhatRuns(program: Command): void {
  for (const command of program.commands) command.addHelpText('after', `\n${WHAT_RUNS[command.name()]}`);
}
