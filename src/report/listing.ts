import { describeAddress, describeStatement, plural } from '../model/describe.js';
import { type Case, namer } from '../model/operation.js';
import type { Step } from '../model/outcome.js';
import type { Violation } from '../model/violation.js';
import { printable } from './plain-text.js';

/** How many calls are shown from each end of a long case. */
const SHOWN = { full: { first: 8, last: 22 }, brief: { first: 3, last: 5 } };

export interface ListingLine {
  readonly text: string;
  readonly role: 'call' | 'implied' | 'fault' | 'note';
}

function resultOf({ result, region }: Step): string {
  if (result === undefined) return '';
  if (typeof result === 'number') return `-> ${describeAddress(result, region)}`;
  return `-> ${result ?? 'refused'}`;
}

/** The calls of a failure as a short program, with their results. A long one loses its middle. */
export function listing(
  given: Case,
  recorded: readonly Step[] | undefined,
  violation: Violation,
  length: keyof typeof SHOWN = 'full',
): ListingLine[] {
  const nameOf = namer(given.names);
  // What the epilogue did before a leak probe has no part in that probe's verdict.
  const telling = violation.kind === 'leak' ? recorded?.filter(({ implied }) => !implied) : recorded;
  const steps: readonly Step[] = telling ?? given.ops.map((op) => ({ op, implied: false }));
  const last = steps.length - 1;
  const isShown = (i: number): boolean =>
    i < SHOWN[length].first || i > last - SHOWN[length].last || i === violation.culprit;
  const shown = steps.flatMap((step, index) => (isShown(index) ? { step, index } : []));
  const calls = shown.map(({ step }) => printable(describeStatement(step.op, nameOf)));
  const width = Math.max(...calls.map((call) => call.length));
  const showsAtLast =
    violation.probe === undefined ||
    violation.probe.type === 'capacity' ||
    violation.probe.type === 'largest-free';
  const blamed = violation.culprit ?? (recorded && showsAtLast ? last : undefined);
  const arrow = `  <-- ${violation.kind}`;
  const sideCall: ListingLine[] = violation.sideCall
    ? [{ text: `${violation.sideCall}()${arrow}`, role: 'fault' }]
    : [];
  const stepLines = shown.flatMap(({ step, index }, i): ListingLine[] => {
    const lines: ListingLine[] = [];
    const left = index - (shown[i - 1]?.index ?? -1) - 1;
    if (left > 0) lines.push({ text: `... ${plural(left, 'more call')}`, role: 'note' });
    if (step.implied && !shown[i - 1]?.step.implied)
      lines.push({ text: '// then, as at the end of every case:', role: 'note' });
    const text = `${calls[i].padEnd(width)}  ${printable(resultOf(step))}`.trimEnd();
    if (index === blamed && !violation.sideCall) return [...lines, { text: text + arrow, role: 'fault' }];
    lines.push({ text, role: step.implied ? 'implied' : 'call' });
    return index === blamed ? [...lines, ...sideCall] : lines;
  });
  return blamed === -1 ? [...sideCall, ...stepLines] : stepLines;
}
