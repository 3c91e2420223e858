import type { Colors } from 'picocolors/types.js';
import type { SavedFinding, Verdict } from '../campaign/verdict.js';
import { formatCaseFile } from '../corpus/case-format.js';
import type { TargetInfo } from '../engine/engine.js';
import { describeByte, plural } from '../model/describe.js';
import { namer } from '../model/operation.js';
import { countPauses } from '../model/threads/threads.js';
import { heapMap } from './heap-map.js';
import { listing } from './listing.js';
import { indented, printable } from './plain-text.js';
import { commandFor } from './replay-command.js';
import { systemLines } from './system-text.js';
import { titleOf } from './title.js';
import { unmetDefaultLines } from './unmet-default-text.js';

const LONG_CASE = 30;

function headline(finding: SavedFinding, verdict: Verdict, colors: Colors): string {
  const { kind } = finding.violation;
  const { ops } = finding.case;
  const remarks = [
    ops.length > 0 && plural(ops.filter((op) => op.kind !== 'resume').length, 'call'),
    countPauses(ops) > 0 && plural(countPauses(ops), 'preemption'),
    verdict.seed !== undefined && `seed ${printable(finding.saved.seed ?? verdict.seed)}`,
    finding.flaky && 'flaky: it does not fail every time',
    finding.saved.knownToFail && 'known to fail',
  ].filter(Boolean);
  const detail = remarks.length > 0 ? colors.dim(` (${remarks.join(', ')})`) : '';
  return `${colors.red(colors.bold('FAIL'))} ${colors.bold(printable(titleOf(verdict)))}: ${colors.red(kind)}${detail}`;
}

function heapText(
  { case: { heap }, outcome }: SavedFinding,
  { heapSource, declarations }: TargetInfo,
): string {
  if (heapSource === 'given') return `heap ${heap.base}..${heap.base + heap.size} (${heap.size} bytes)`;
  const array = outcome.timeline?.steps.find(({ region }) => region?.size !== undefined)?.region;
  if (array) return `its own heap: the static array ${array.name} (${array.size} bytes)`;
  // A pool has one size in every case, which is only an estimate. The malloc lab's limit is the case's own.
  const isLimit = heapSource === 'bounded' && declarations.minHeap < declarations.maxHeap;
  return isLimit ? `its own heap, of up to ${heap.size} bytes` : 'its own heap';
}

function program(finding: SavedFinding, colors: Colors, length?: 'brief'): string[] {
  const { violation, outcome, info, case: given } = finding;
  if (violation.kind === 'vacuous' || !info) return [];
  const paint = { call: String, implied: colors.dim, note: colors.dim, fault: colors.red };
  return [
    colors.dim(`// ${printable(heapText(finding, info))}`),
    ...listing(given, outcome.timeline?.steps, violation, length).map(({ text, role }) => paint[role](text)),
  ];
}

function evidence({ violation }: SavedFinding, colors: Colors): string[] {
  const lines = [colors.bold(printable(violation.message))];
  const hex = (bytes: readonly number[]): string =>
    bytes.map((byte) => describeByte(byte).slice(2)).join(' ');
  if (violation.bytes)
    lines.push(`expected  ${hex(violation.bytes.expected)}`, `found     ${hex(violation.bytes.actual)}`);
  return lines;
}

/** What is known of the cause. */
export function causeLines(finding: SavedFinding): string[] {
  const { violation, ignoresBase, info } = finding;
  const lines = unmetDefaultLines(finding);
  lines.unshift(...systemLines(finding.needsSystem));
  if (violation.followsRefusal && !finding.unless?.ampleMemory) {
    lines.unshift(
      'allocfuzz had withheld memory that the allocator asked the system for, as a full machine would.',
    );
  }
  if (violation.kind === 'coalescing' && !finding.unless && !info?.declarations.chosen.includes('reclaims')) {
    lines.push('This looks like a mistake, not a design. To test the rest first, pass --reclaims reused.');
  }
  if (ignoresBase) {
    const cure = info?.build
      ? 'Use the base that af_init is given, or remove af_init'
      : 'Add base to every offset';
    lines.unshift(`The allocator ignores base: its pointers do not move with the heap. ${cure}.`);
  }
  return lines;
}

function nextSteps(finding: SavedFinding, verdict: Verdict): string[] {
  const { warning, case: given } = finding;
  const lines: string[] = [];
  if (warning)
    lines.push(
      `Not saved: ${printable(warning)}`,
      ...formatCaseFile(finding.saved).trimEnd().split('\n').map(printable),
    );
  const replay = commandFor(finding);
  if (replay && verdict.input && given.ops.length > LONG_CASE)
    lines.push(`Shrink: ${printable(commandFor(finding, 'shrink') ?? '')}`);
  if (replay) lines.push(`Replay: ${printable(replay)}`);
  return lines;
}

/** A failure as a person reads it: the calls, the broken promise, a map, and what to run next. */
export function failureText(finding: SavedFinding, verdict: Verdict, colors: Colors): string {
  const { outcome, violation, case: given } = finding;
  const heap = finding.info?.heapSource === 'given' ? given.heap : undefined;
  const map = outcome.timeline?.steps.length
    ? heapMap(outcome.timeline.steps, violation, heap, namer(given.names))
    : [];
  const sections = [
    program(finding, colors),
    evidence(finding, colors),
    map,
    causeLines(finding),
    nextSteps(finding, verdict),
  ];
  const body = sections.filter((lines) => lines.length > 0).map((lines) => indented(lines).join('\n'));
  return [headline(finding, verdict, colors), ...body].join('\n\n');
}

/** An unmet default in a few lines: its calls, what it means, and the flag that allows it. */
export function briefText(finding: SavedFinding, verdict: Verdict, colors: Colors): string {
  const { kind, message } = finding.violation;
  const details = [
    ...program(finding, colors, 'brief'),
    ...causeLines(finding),
    ...nextSteps(finding, verdict),
  ];
  return indented([`${colors.yellow(kind)}: ${colors.bold(printable(message))}`, ...indented(details)]).join(
    '\n',
  );
}
