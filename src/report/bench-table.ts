import type { Colors } from 'picocolors/types.js';
import type { Measurement, TargetMeasurements } from '../workloads/measurement.js';
import type { Workload } from '../workloads/workloads.js';
import { printable } from './plain-text.js';

const HEADINGS = ['calls/s', 'worst call', 'utilisation', 'fragmentation'];
const STATUS_LABELS = { 'not-applicable': 'n/a', 'too-slow': 'too slow', crash: 'crash', hang: 'hang' };

/** Three significant digits, in the largest unit that keeps the value from 1 up. */
function scaled(value: number, units: readonly string[]): string {
  const rounded = Number(value.toPrecision(3));
  const power = Math.min(Math.max(Math.floor(Math.log10(rounded) / 3), 0), units.length - 1);
  return `${(rounded / 1000 ** power).toPrecision(3)}${units[power]}`;
}

function percent(share: number): string {
  return `${(share * 100).toFixed(1)}%`;
}

function columns(cells: readonly string[]): string {
  return cells.map((cell, i) => cell.padStart(HEADINGS[i].length + 2)).join('');
}

function describe(measurement: Measurement, colors: Colors): string {
  if (measurement.status !== 'ok') {
    const failed = measurement.status === 'crash' || measurement.status === 'hang';
    const text = `  ${STATUS_LABELS[measurement.status]}: ${printable(measurement.reason)}`;
    return failed ? colors.red(text) : colors.dim(text);
  }
  const figures = columns([
    scaled(measurement.callsPerSecond, ['', 'k', 'M', 'G']),
    scaled(measurement.worstCallNs, [' ns', ' us', ' ms', ' s']),
    percent(measurement.peakUtilisation),
    percent(measurement.fragmentation),
  ]);
  return measurement.notes.length > 0 ? `${figures}  ${colors.dim(measurement.notes.join('; '))}` : figures;
}

/** One table for each workload, with a row for each target. */
export function formatTables(
  workloads: readonly Workload[],
  results: readonly TargetMeasurements[],
  colors: Colors,
): string {
  const names = results.map((result) => printable(result.target));
  const width = Math.max('target'.length, ...names.map((name) => name.length));
  const tables = workloads.map((workload, index) =>
    [
      `${colors.bold(printable(workload.name))}: ${workload.description}`,
      `  ${'target'.padEnd(width)}${columns(HEADINGS)}`,
      ...results.map(
        (result, row) => `  ${names[row].padEnd(width)}${describe(result.workloads[index], colors)}`,
      ),
    ].join('\n'),
  );
  return tables.join('\n\n');
}
