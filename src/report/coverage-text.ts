import { readFileSync } from 'node:fs';
import { ifPossible } from '../if-possible.js';
import type { FileCoverage } from '../model/subject.js';
import { printable } from './plain-text.js';
import { shownPath } from './replay-command.js';

const MOST_RANGES = 40;

/** Missed lines that no reached line separates. */
function rangesOf({ missed, reached }: FileCoverage): [number, number][] {
  const ranges: [number, number][] = [];
  for (const line of missed) {
    const last = ranges.at(-1);
    if (last && !reached.some((other) => other > last[1] && other < line)) last[1] = line;
    else ranges.push([line, line]);
  }
  return ranges;
}

/** The lines that the campaign never reached. */
export function coverageText(files: readonly FileCoverage[]): string[] {
  if (files.length === 0)
    return ['Coverage: none for this kind of target. It needs JavaScript, TypeScript, C or C++ source.'];
  return files.flatMap((coverage) => {
    const { file, reached, missed } = coverage;
    const source = ifPossible(() => readFileSync(file, 'utf8'))?.split(/\r?\n/) ?? [];
    const ranges = rangesOf(coverage);
    const total = `${reached.length} of ${reached.length + missed.length} lines reached`;
    const rows = ranges.slice(0, MOST_RANGES).map(([first, last]) => {
      const place = first === last ? `${first}` : `${first}-${last}`;
      return `  ${place.padStart(9)}  ${printable((source[first - 1] ?? '').trim().slice(0, 90))}`;
    });
    if (ranges.length > MOST_RANGES)
      rows.push(`  and ${ranges.length - MOST_RANGES} more; --json lists them all`);
    return [
      `Coverage of ${printable(shownPath(file))}: ${total}${missed.length > 0 ? '. Never reached:' : ''}`,
      ...rows,
    ];
  });
}
