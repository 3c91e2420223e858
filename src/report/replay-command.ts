import { isAbsolute, relative } from 'node:path';
import type { Finding, Verdict } from '../campaign/verdict.js';
import { flagsOf } from '../targets/overrides.js';
import { shellWord } from './plain-text.js';

/** A path as short as it can be from here, that cannot be taken for a flag. */
export function shownPath(path: string): string {
  const near = isAbsolute(path) ? relative('.', path) : path;
  if (near.startsWith('../..') && isAbsolute(path)) return path;
  return near.startsWith('-') ? `./${near}` : near;
}

function flagsFor({ handle }: Verdict): string[] {
  const flags = [
    ...flagsOf(handle.overrides),
    ...(handle.timeout ? [['--timeout', `${handle.timeout}ms`]] : []),
  ];
  return [
    ...(handle.sources ?? ['YOUR_TARGET_MODULE']).flatMap((source) => ['--target', shownPath(source)]),
    ...flags.map((flag) => flag.join('=')),
  ];
}

/** The command that runs this failure again from the working directory. */
export function commandFor(finding: Finding, verdict: Verdict, command = 'replay'): string | undefined {
  if (finding.file === undefined) return undefined;
  const words = [
    'npx',
    'allocfuzz',
    command,
    shownPath(finding.file),
    ...(finding.selfContained ? [] : flagsFor(verdict)),
  ];
  return words.map(shellWord).join(' ');
}
