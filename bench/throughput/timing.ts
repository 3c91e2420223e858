import type { Probes } from '../../src/model/case-run.js';
import type { Case } from '../../src/model/operation.js';
import { runCase } from '../../src/model/run-case.js';
import type { Subject } from '../../src/model/subject.js';
import { median } from '../support/figures.js';

const ROUNDS = 7;

/** The median milliseconds of each task. They take turns, so that a busy moment slows all alike. */
export function timeInTurns(tasks: readonly (() => void)[]): number[] {
  const times = tasks.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, task] of tasks.entries()) {
      const started = performance.now();
      task();
      times[index].push(performance.now() - started);
    }
  }
  return times.map(median);
}

/**
 * Runs cases through the checker, by default without the leak probes, which a campaign spares most cases.
 * Calls that were not made or not served would flatter the figures.
 */
export function runInFull(subject: Subject, cases: readonly Case[], probes: Probes = 'capacity'): void {
  for (const testCase of cases) {
    const { violation, tally } = runCase(subject, testCase, { probes });
    if (violation) throw new Error(`${subject.name} failed: ${violation.message}`);
    if (tally.skipped + tally.refused + tally.heapsDeclined > 0) {
      throw new Error(`${subject.name} did not serve the whole workload.`);
    }
  }
}

export function callsIn(cases: readonly Case[]): number {
  return cases.reduce((sum, { ops }) => sum + ops.length, 0);
}
