import type { FileCoverage } from '../model/subject.js';

/** Sums up pieces of code by file. A line is reached if any piece on it ran. */
export function coverageOf(pieces: readonly { file: string; line: number; ran: boolean }[]): FileCoverage[] {
  return [...new Set(pieces.map(({ file }) => file))].sort().map((file) => {
    const own = pieces.filter((piece) => piece.file === file);
    const lines = [...new Set(own.map(({ line }) => line))].sort((a, b) => a - b);
    const reached = new Set(own.filter(({ ran }) => ran).map(({ line }) => line));
    return {
      file,
      reached: lines.filter((line) => reached.has(line)),
      missed: lines.filter((line) => !reached.has(line)),
    };
  });
}
