import { describeAddress, describeStatement, plural } from '../model/describe.js';
import { type Case, namer } from '../model/operation.js';
import type { Step } from '../model/outcome.js';
import type { Violation } from '../model/violation.js';
import { printable } from './plain-text.js';
import { ThreadColumns } from './thread-columns.js';

/** How many calls are shown from each end of a long case. */
const SHOWN = { full: { first: 8, last: 22 }, brief: { first: 3, last: 5 } };
const MOVES_SHOWN = 6;

export interface ListingLine {
  readonly text: string;
  readonly role: 'call' | 'implied' | 'fault' | 'note';
}

function resultOf({ result, region }: Step): string {
  if (result === undefined) return '';
  if (typeof result === 'number') return `-> ${describeAddress(result, region)}`;
  return `-> ${result ?? 'refused'}`;
}

function movesText(moved: NonNullable<Step['moved']>, nameOf: (id: number) => string): string {
  const shown = moved
    .slice(-MOVES_SHOWN)
    .map(({ id, ptr, region }) => `${nameOf(id)} to ${describeAddress(ptr, region)}`);
  const earlier = moved.length > MOVES_SHOWN ? `${plural(moved.length - MOVES_SHOWN, 'block')}, then ` : '';
  return `  // moved ${earlier}${shown.join(', ')}`;
}

/** The calls of a failure as a short program, with their results. A long one loses its middle. */
export function listing(
  given: Case,
  recorded: readonly Step[] | undefined,
  violation: Violation,
  length: keyof typeof SHOWN = 'full',
): ListingLine[] {
  const nameOf = namer(given.names);
  // A probe that makes many calls has its verdict in the message, and the epilogue before it would only distract.
  const { probe } = violation;
  const showsAtLast =
    probe === undefined || probe.type === 'largest-free' || (probe.type === 'capacity' && !probe.held);
  const telling =
    showsAtLast || probe.type === 'figure' ? recorded : recorded?.filter(({ implied }) => !implied);
  const steps: readonly Step[] = telling ?? given.ops.map((op) => ({ op, implied: false }));
  const last = steps.length - 1;
  const isShown = (i: number): boolean =>
    i < SHOWN[length].first || i > last - SHOWN[length].last || i === violation.culprit;
  const shown = steps.flatMap((step, index) => (isShown(index) ? { step, index } : []));
  const calls = shown.map(({ step }) =>
    printable(`${step.isResumed ? '... ' : ''}${describeStatement(step.op, nameOf)}`),
  );
  const width = Math.max(...calls.map((call) => call.length));
  const texts = shown.map(({ step }, i) =>
    `${calls[i].padEnd(width)}  ${printable(resultOf(step))}`.trimEnd(),
  );
  const columns = new ThreadColumns(
    shown.map(({ step }) => step),
    texts,
  );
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
    const text = columns.place(step, texts[i]);
    if (index === blamed && !violation.sideCall) lines.push({ text: text + arrow, role: 'fault' });
    else lines.push({ text, role: step.implied ? 'implied' : 'call' });
    if (step.stop) lines.push({ text: columns.place(step, `  // ${printable(step.stop)}`), role: 'note' });
    if (step.wasRefusedMemory) lines.push({ text: '  // the system refused this call memory', role: 'note' });
    if (step.moved) lines.push({ text: printable(movesText(step.moved, nameOf)), role: 'note' });
    return index === blamed ? [...lines, ...sideCall] : lines;
  });
  const heading: ListingLine[] = columns.heading ? [{ text: columns.heading, role: 'note' }] : [];
  // Which thread frees a block may be the very cause.
  const ending: ListingLine[] =
    columns.heading && probe?.type === 'cycle'
      ? [{ text: '// then the main thread frees any live blocks', role: 'note' }]
      : [];
  return [...heading, ...(blamed === -1 ? sideCall : []), ...stepLines, ...ending];
}
