import { basename } from 'node:path';
import { nameOf, type Verdict } from '../campaign/verdict.js';
import { nameFromFile } from '../targets/sources.js';

const MOST_FILES_NAMED = 3;

/** What heads a report. Several files are all named: the first alone, such as calloc.c, would seem to be accused. */
export function titleOf(verdict: Verdict): string {
  const name = nameOf(verdict);
  const { sources = [], overrides } = verdict.spec;
  if (sources.length < 2 || overrides.name !== undefined || name !== nameFromFile(sources[0])) return name;
  const files = sources.map((source) => basename(source));
  return files.length <= MOST_FILES_NAMED
    ? files.join(' + ')
    : `${files.length} files (${files[0]} to ${files.at(-1)})`;
}
