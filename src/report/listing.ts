import { describeCall, plural } from '../model/describe.js';
import { type Case, createsBlock, namer } from '../model/operation.js';
import type { Step } from '../model/outcome.js';
import type { Violation } from '../model/violation.js';
import { printable } from './plain-text.js';

const FIRST_SHOWN = 8;
const LAST_SHOWN = 22;

export interface ListingLine {
  readonly text: string;
  readonly role: 'call' | 'implied' | 'fault' | 'note';
}

function resultOf({ result }: Step): string {
  if (result === undefined) return '';
  return result === null ? '-> refused' : `-> ${result}`;
}

/** The calls of a failure as a short program, with their results. A long one loses its middle. */
export function listing(
  given: Case,
  recorded: readonly Step[] | undefined,
  violation: Violation,
): ListingLine[] {
  const nameOf = namer(given.names);
  const steps: readonly Step[] = recorded ?? given.ops.map((op) => ({ op, implied: false }));
  const last = steps.length - 1;
  const isShown = (i: number): boolean => i < FIRST_SHOWN || i > last - LAST_SHOWN || i === violation.culprit;
  const shown = steps.flatMap((step, index) => (isShown(index) ? { step, index } : []));
  const calls = shown.map(({ step: { op } }) => {
    const binds = createsBlock(op) || op.kind === 'realloc' || op.kind === 'mark';
    return printable(`${binds ? `${nameOf(op.id)} = ` : ''}${describeCall(op, nameOf)}`);
  });
  const width = Math.max(...calls.map((call) => call.length));
  const showsAtLast =
    violation.probe === undefined ||
    violation.probe.type === 'capacity' ||
    violation.probe.type === 'largest-free';
  const blamed = violation.culprit ?? (recorded && showsAtLast ? last : undefined);
  return shown.flatMap(({ step, index }, i) => {
    const lines: ListingLine[] = [];
    const left = index - (shown[i - 1]?.index ?? -1) - 1;
    if (left > 0) lines.push({ text: `... ${plural(left, 'more call')}`, role: 'note' });
    if (step.implied && !shown[i - 1]?.step.implied)
      lines.push({ text: '// then, as at the end of every case:', role: 'note' });
    const text = `${calls[i].padEnd(width)}  ${printable(resultOf(step))}`.trimEnd();
    if (index === blamed) lines.push({ text: `${text}  <-- ${violation.kind}`, role: 'fault' });
    else lines.push({ text, role: step.implied ? 'implied' : 'call' });
    return lines;
  });
}
