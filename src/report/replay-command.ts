import { isAbsolute, join } from 'node:path';
import type { SavedFinding } from '../campaign/verdict.js';
import { ownCommand } from '../own-command.js';
import { flagsOf, type Overrides } from '../targets/overrides.js';
import { argumentFor } from '../targets/recognise/command.js';
import type { TargetSpec } from '../targets/spec.js';
import { shellWord } from './plain-text.js';

/** A path as short as it can be from here, that cannot be taken for a flag or a reference's name. */
export function shownPath(path: string): string {
  if (!isAbsolute(path)) return path.startsWith('-') ? `./${path}` : path;
  const near = argumentFor(path);
  return near.startsWith(join('..', '..')) ? path : near;
}

/** Overrides as the words of a command line. */
export function flagWords(overrides: Overrides): string[] {
  return flagsOf(overrides).flat();
}

/** A value such as `-DX` is joined to its flag, or it would be taken for one itself. */
function settingWords({ overrides, timeout }: TargetSpec): string[] {
  const flags = [...flagsOf(overrides), ...(timeout ? [['--timeout', `${timeout}ms`]] : [])];
  return flags.flatMap((flag) => (flag[1]?.startsWith('-') ? flag.join('=') : flag));
}

function commandOf(...words: string[]): string {
  return [ownCommand(), ...words.map(shellWord)].join(' ');
}

/** The command that runs this failure again from the working directory. */
export function commandFor(
  { file, selfContained, spec }: SavedFinding,
  command = 'replay',
): string | undefined {
  if (file === undefined) return undefined;
  const targets = (spec.sources ?? ['YOUR_TARGET_MODULE']).flatMap((source) => [
    '--target',
    shownPath(source),
  ]);
  return commandOf(command, shownPath(file), ...(selfContained ? [] : [...targets, ...settingWords(spec)]));
}

/** The command that fuzzes a target, if it has files to name. */
export function runCommand(spec: TargetSpec): string | undefined {
  return spec.sources && commandOf('run', ...spec.sources.map(shownPath), ...settingWords(spec));
}
