import { isAbsolute, relative } from 'node:path';
import type { TargetHandle } from '../campaign/handle.js';
import type { Finding } from '../campaign/verdict.js';
import { flagsOf, type Overrides } from '../targets/overrides.js';
import { shellWord } from './plain-text.js';

/** A path as short as it can be from here, that cannot be taken for a flag. */
export function shownPath(path: string): string {
  const near = isAbsolute(path) ? relative('.', path) : path;
  if (near.startsWith('../..') && isAbsolute(path)) return path;
  return near.startsWith('-') ? `./${near}` : near;
}

/** Overrides as the words of a command line. */
export function flagWords(overrides: Overrides): string[] {
  return flagsOf(overrides).flat();
}

/** A value such as `-DX` is joined to its flag, or it would be taken for one itself. */
function settingWords({ overrides, timeout }: TargetHandle): string[] {
  const flags = [...flagsOf(overrides), ...(timeout ? [['--timeout', `${timeout}ms`]] : [])];
  return flags.flatMap((flag) => (flag[1]?.startsWith('-') ? flag.join('=') : flag));
}

function commandOf(...words: string[]): string {
  return ['npx', 'allocfuzz', ...words].map(shellWord).join(' ');
}

/** The command that runs this failure again from the working directory. */
export function commandFor({ file, selfContained, handle }: Finding, command = 'replay'): string | undefined {
  if (file === undefined) return undefined;
  const targets = (handle.sources ?? ['YOUR_TARGET_MODULE']).flatMap((source) => [
    '--target',
    shownPath(source),
  ]);
  return commandOf(command, shownPath(file), ...(selfContained ? [] : [...targets, ...settingWords(handle)]));
}

/** The command that fuzzes a target, if it has files to name. */
export function runCommand(handle: TargetHandle): string | undefined {
  return handle.sources && commandOf('run', ...handle.sources.map(shownPath), ...settingWords(handle));
}
