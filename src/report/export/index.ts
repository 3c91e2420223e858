import { plural } from '../../model/describe.js';
import { exportC } from './c.js';
import type { Exported, ExportInput } from './export-input.js';
import { exportRep } from './rep.js';
import { exportTypeScript } from './ts.js';

export type ExportFormat = 'c' | 'ts' | 'rep';

/** A reproducer searches all live blocks on each call, which is plain to read but slow for a long case. */
const LONG_CASE = 10_000;

export async function exportCase(format: ExportFormat, input: ExportInput): Promise<Exported> {
  if (format === 'rep') return exportRep(input);
  const { text, notes } = await (format === 'c' ? exportC(input) : exportTypeScript(input));
  const calls = input.case.ops.length;
  if (calls <= LONG_CASE) return { text, notes };
  return {
    text,
    notes: [
      ...notes,
      `${plural(calls, 'call')} will be slow to build and run. Try "allocfuzz shrink" first.`,
    ],
  };
}
