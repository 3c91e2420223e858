import { resolve } from 'node:path';
import { type Input, readInput } from '../corpus/read-input.js';
import { writeAtomically } from '../corpus/write-atomically.js';
import { Interrupted, LoadFailure } from '../engine/engine.js';
import { InputError } from '../input-error.js';
import type { TargetCode } from '../report/export/export-input.js';
import { printable } from '../report/plain-text.js';
import { groupSources } from '../targets/sources.js';
import { type ExportFormat, exportCase } from './export/export-case.js';
import { type Gathered, gatherByRunning, gatherFromFile } from './export/gather.js';
import { type InputFlags, specsFor } from './input.js';
import { interruptionSignal } from './interruption.js';
import { overridesFrom } from './options.js';
import { refuseToOverwrite } from './overwrite.js';

export interface ExportFlags extends InputFlags {
  as: ExportFormat;
  output?: string;
}

export async function exportInput(file: string, flags: ExportFlags): Promise<void> {
  const input = readInput(file, 'export');
  const [sources, ...others] = groupSources(flags.target ?? []);
  if (others.length > 0)
    throw new InputError('A reproducer has one target. Only C and C++ files combine into one.');
  const signal = interruptionSignal();
  const gathered = await gather(input, sources, flags, signal);
  if (signal.aborted) {
    process.exitCode = Number(signal.reason);
    return;
  }
  if (flags.output)
    refuseToOverwrite(flags.output, [file, ...(sources ?? []), ...filesOf(gathered.target.code)]);
  const { text, notes } = await exportCase(flags.as, {
    ...gathered,
    file: resolve(flags.output ?? `repro.${flags.as}`),
  });
  if (flags.output) writeAtomically(flags.output, text);
  else process.stdout.write(text);
  for (const note of [...gathered.notes, ...notes]) console.error(`note: ${printable(note)}`);
}

async function gather(
  input: Input,
  sources: string[] | undefined,
  flags: ExportFlags,
  signal: AbortSignal,
): Promise<Gathered> {
  const fromFile = gatherFromFile(input, sources, overridesFrom(flags));
  if (flags.as === 'rep' || !fromFile.target.code) return fromFile;
  try {
    return await gatherByRunning(input, specsFor(input, flags)[0], signal);
  } catch (error) {
    if (!(error instanceof InputError || error instanceof LoadFailure || error instanceof Interrupted))
      throw error;
    const reason = error.message.split('\n')[0];
    return { ...fromFile, notes: [`The target cannot be run, so default promises are assumed. ${reason}`] };
  }
}

function filesOf(code: TargetCode | undefined): readonly string[] {
  if (code?.type === 'native') return code.recipe.sources;
  return code && 'file' in code ? [code.file] : [];
}
