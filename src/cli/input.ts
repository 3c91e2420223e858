import type { TargetHandle } from '../campaign/handle.js';
import { handleForInput } from '../campaign/replay.js';
import { type Input, readInput } from '../corpus/read-input.js';
import { InputError } from '../input-error.js';
import { groupSources } from '../targets/sources.js';
import { overridesFrom, type TargetFlags } from './options.js';

export interface InputFlags extends TargetFlags {
  target?: string[];
  showOutput?: boolean;
}

/** One handle for each target that the flags name, or for the input's own. */
export function handlesFor(input: Input, flags: InputFlags, signal: AbortSignal): TargetHandle[] {
  const options = {
    overrides: overridesFrom(flags),
    timeout: flags.timeout,
    showOutput: flags.showOutput,
    signal,
  };
  return (flags.target ? groupSources(flags.target) : [undefined]).map((sources) =>
    handleForInput(input, sources, options),
  );
}

/** Reads a case or trace for a command that works on one target. */
export function openInput(
  file: string,
  flags: InputFlags,
  signal: AbortSignal,
): { input: Input; handle: TargetHandle } {
  const input = readInput(file);
  const [handle, ...others] = handlesFor(input, flags, signal);
  if (others.length > 0)
    throw new InputError('This command takes one target. Only C and C++ files combine into one.');
  return { input, handle };
}
