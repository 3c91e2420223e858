import { isAbsolute, relative } from 'node:path';
import type { Finding, Verdict } from '../campaign/verdict.js';
import { shellWord } from './plain-text.js';

/** A path as short as it can be from here, that cannot be taken for a flag. */
export function shownPath(path: string): string {
  const near = isAbsolute(path) ? relative('.', path) : path;
  if (near.startsWith('../..') && isAbsolute(path)) return path;
  return near.startsWith('-') ? `./${near}` : near;
}

function flagsFor({ handle }: Verdict): string[] {
  const { align, minSize, maxSize, minHeap, maxHeap, reclaims, prefix, cflags, sanitize } = handle.overrides;
  const heap =
    minHeap === undefined && maxHeap === undefined ? undefined : `${minHeap ?? ''}..${maxHeap ?? ''}`;
  const timeout = handle.timeout && `${handle.timeout}ms`;
  const values = { align, 'min-size': minSize, 'max-size': maxSize, heap, reclaims, prefix, cflags, timeout };
  const flags = Object.entries(values).flatMap(([flag, value]) =>
    value === undefined ? [] : `--${flag}=${value}`,
  );
  return [
    ...(handle.sources ?? ['YOUR_TARGET_MODULE']).flatMap((source) => ['--target', shownPath(source)]),
    ...flags,
    ...(sanitize ? ['--sanitize'] : []),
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
