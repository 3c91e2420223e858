import type { FileCoverage } from '../model/subject.js';
import { coverageOf } from '../targets/line-coverage.js';

/** A line is reached if any worker reached it. */
export function mergeCoverage(parts: readonly FileCoverage[]): FileCoverage[] {
  const lines = parts.flatMap(({ file, reached, missed }) => [
    ...reached.map((line) => ({ file, line, ran: true })),
    ...missed.map((line) => ({ file, line, ran: false })),
  ]);
  return coverageOf(lines);
}
