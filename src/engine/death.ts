import { describeCall } from '../model/describe.js';
import { isMisuse, namer, requestsMemory } from '../model/operation.js';
import { emptyTally, type Outcome } from '../model/outcome.js';
import type { Violation } from '../model/violation.js';
import { describeDuration } from './guard.js';
import type { Death } from './worker-process.js';

/** The line of the last words that says most: a sanitizer's summary, an assertion, an error. */
function lastWords(stderr: string): string {
  const lines = stderr.split('\n').map((line) => line.trim());
  const telling = [/^SUMMARY: /, /runtime error: /, /assert|panicked|^\w*Error\b|fatal/i];
  const line = telling.map((pattern) => lines.findLast((each) => pattern.test(each))).find(Boolean);
  return line?.replace(/^SUMMARY: /, '').slice(0, 300) ?? '';
}

export function deathViolation(death: Death, call: string, timeout: number): Violation {
  if (death.verdict === 'stuck') {
    return {
      kind: 'hang',
      message: `${call}: it did not return within ${describeDuration(timeout)}`,
      site: '',
      killedProcess: true,
    };
  }
  if (
    death.verdict === 'memory' ||
    /out of memory|invalid (array|table) (length|size)|invalid size error/i.test(death.stderr)
  ) {
    return {
      kind: 'crash',
      message: `${call}: the process ran out of memory`,
      site: 'memory',
      killedProcess: true,
    };
  }
  const how = death.signal ? `was killed by ${death.signal}` : `exited with status ${death.code}`;
  const words = lastWords(death.stderr);
  const site = `process ${how} ${words.replace(/0x[\da-f]+|(?<![:\d])\d+/gi, 'N').slice(0, 120)}`.trim();
  return {
    kind: 'crash',
    message: `${call}: the process ${how}${words && `: ${words}`}`,
    site,
    killedProcess: true,
  };
}

/** What a run showed, pieced together from the journal of the process that it killed. */
export function deathOutcome(death: Death, names: readonly string[] | undefined, timeout: number): Outcome {
  const steps = death.journal?.steps ?? [];
  const last = steps.at(-1)?.op;
  const tally = { ...emptyTally(), heapsAccepted: 1 };
  for (const { op, result } of steps) {
    tally.calls[op.kind] = (tally.calls[op.kind] ?? 0) + 1;
    if (result !== undefined && requestsMemory(op)) tally[result === null ? 'refused' : 'served']++;
  }
  const violation = deathViolation(death, last ? describeCall(last, namer(names)) : 'create()', timeout);
  // Aborting is a proper answer to a misuse.
  if (last && isMisuse(last) && violation.kind === 'crash') return { tally };
  return { violation, tally, ops: steps.map(({ op }) => op), timeline: { steps, layouts: [] } };
}
