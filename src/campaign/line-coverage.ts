import type { FileCoverage } from '../model/subject.js';

/** A line is reached if any worker reached it. */
export function mergeCoverage(parts: readonly FileCoverage[]): FileCoverage[] {
  const ascending = (lines: number[]): number[] => [...new Set(lines)].sort((a, b) => a - b);
  return [...new Set(parts.map(({ file }) => file))].sort().map((file) => {
    const own = parts.filter((part) => part.file === file);
    const reached = new Set(own.flatMap((part) => part.reached));
    const missed = own.flatMap((part) => part.missed).filter((line) => !reached.has(line));
    return { file, reached: ascending([...reached]), missed: ascending(missed) };
  });
}
