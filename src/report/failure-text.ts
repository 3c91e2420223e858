import type { Colors } from 'picocolors/types.js';
import { type Finding, nameOf, type Verdict } from '../campaign/verdict.js';
import { formatCaseFile } from '../corpus/case-format.js';
import { describeByte, plural } from '../model/describe.js';
import { isOversized, namer } from '../model/operation.js';

import { heapMap } from './heap-map.js';
import { listing } from './listing.js';
import { printable } from './plain-text.js';
import { commandFor } from './replay-command.js';

const LONG_CASE = 30;

function headline(finding: Finding, verdict: Verdict, colors: Colors): string {
  const { kind } = finding.violation;
  const remarks = [
    finding.case.ops.length > 0 && plural(finding.case.ops.length, 'call'),
    verdict.seed !== undefined && `seed ${printable(finding.saved.seed ?? verdict.seed)}`,
    finding.flaky && 'flaky: it does not fail every time',
    finding.saved.knownToFail && 'known to fail',
  ].filter(Boolean);
  const detail = remarks.length > 0 ? colors.dim(` (${remarks.join(', ')})`) : '';
  return `${colors.red(colors.bold('FAIL'))} ${colors.bold(printable(nameOf(verdict)))}: ${colors.red(kind)}${detail}`;
}

function program(finding: Finding, verdict: Verdict, colors: Colors): string[] {
  const { violation, outcome, case: given } = finding;
  if (violation.kind === 'vacuous' || !verdict.info) return [];
  const { base, size } = given.heap;
  const source = verdict.info.heapSource;
  const heap = {
    given: `heap ${base}..${base + size} (${size} bytes)`,
    bounded: `its own heap, of up to ${size} bytes`,
    growing: 'its own heap',
  };
  const paint = { call: String, implied: colors.dim, note: colors.dim, fault: colors.red };
  return [
    colors.dim(`// ${heap[source]}`),
    ...listing(given, outcome.timeline?.steps, violation).map(({ text, role }) => paint[role](text)),
  ];
}

function evidence({ violation }: Finding, colors: Colors): string[] {
  const lines = [colors.bold(printable(violation.message))];
  const hex = (bytes: readonly number[]): string =>
    bytes.map((byte) => describeByte(byte).slice(2)).join(' ');
  if (violation.bytes)
    lines.push(`expected  ${hex(violation.bytes.expected)}`, `found     ${hex(violation.bytes.actual)}`);
  return lines;
}

function nextSteps(finding: Finding, verdict: Verdict): string[] {
  const { violation, warning, case: given } = finding;
  const lines: string[] = [];
  if (given.ops.length <= LONG_CASE && given.ops.some(isOversized)) {
    lines.push(
      'A huge request must be refused. To look past this fault, pass --keep-going or --max-size 1M.',
    );
  } else if (violation.kind === 'coalescing') {
    lines.push(
      "If freed blocks are not meant to merge, declare reclaims: 'reused', or pass --reclaims reused.",
    );
  }
  if (warning)
    lines.push(
      `Not saved: ${printable(warning)}`,
      ...formatCaseFile(finding.saved).trimEnd().split('\n').map(printable),
    );
  const replay = commandFor(finding, verdict);
  if (replay && verdict.input && given.ops.length > LONG_CASE)
    lines.push(`Shrink: ${printable(commandFor(finding, verdict, 'shrink') ?? '')}`);
  if (replay) lines.push(`Replay: ${printable(replay)}`);
  return lines;
}

/** A failure as a person reads it: the calls, the broken promise, a map, and what to run next. */
export function failureText(finding: Finding, verdict: Verdict, colors: Colors): string {
  const { outcome, violation, case: given } = finding;
  const heap = verdict.info?.heapSource === 'given' ? given.heap : undefined;
  const map = outcome.timeline?.steps.length
    ? heapMap(outcome.timeline.steps, violation, heap, namer(given.names))
    : [];
  const sections = [
    program(finding, verdict, colors),
    evidence(finding, colors),
    map,
    nextSteps(finding, verdict),
  ];
  const body = sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => `  ${line}`).join('\n'));
  return [headline(finding, verdict, colors), ...body].join('\n\n');
}
