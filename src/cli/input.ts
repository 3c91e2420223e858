import { specForInput } from '../campaign/replay.js';
import { type Input, readInput } from '../corpus/read-input.js';
import type { TraceCommand } from '../corpus/traces/limits.js';
import { InputError } from '../input-error.js';
import { groupSources } from '../targets/sources.js';
import type { TargetSpec } from '../targets/spec.js';
import { overridesFrom, type TargetFlags } from './options.js';

export interface InputFlags extends TargetFlags {
  target?: string[];
  showOutput?: boolean;
}

/** One spec for each target that the flags name, or for the input's own. */
export function specsFor(input: Input, flags: InputFlags): TargetSpec[] {
  const options = {
    overrides: overridesFrom(flags),
    timeout: flags.timeout,
    showOutput: flags.showOutput,
  };
  return (flags.target ? groupSources(flags.target) : [undefined]).map((sources) =>
    specForInput(input, sources, options),
  );
}

/** Reads a case or trace for a command that works on one target. */
export function openInput(
  file: string,
  flags: InputFlags,
  command: TraceCommand,
): { input: Input; spec: TargetSpec } {
  const input = readInput(file, command);
  const [spec, ...others] = specsFor(input, flags);
  if (others.length > 0)
    throw new InputError('This command takes one target. Only C and C++ files combine into one.');
  return { input, spec };
}
