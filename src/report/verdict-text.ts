import type { Colors } from 'picocolors/types.js';
import { isPartial, type Verdict } from '../campaign/verdict.js';
import { grouped, plural } from '../model/describe.js';
import { OP_KINDS } from '../model/operations.js';
import { totalCalls } from '../model/outcome.js';
import { checksOff } from './checks-off.js';
import { coverageText } from './coverage-text.js';
import { briefText, failureText } from './failure-text.js';
import { indented, printable } from './plain-text.js';
import { reachedText, untriedLines } from './reach-text.js';
import { shownPath } from './replay-command.js';
import { titleOf } from './title.js';
import { passesWithLines } from './unmet-default-text.js';

function percent(share: number): string {
  return `${Math.floor(share * 100)}%`;
}

function exercised(verdict: Verdict): string[] {
  const { tally, input } = verdict;
  const kinds = OP_KINDS.flatMap((kind) =>
    tally.calls[kind] ? `${grouped(tally.calls[kind])} ${kind}` : [],
  );
  const requests = tally.served + tally.refused;
  const fill = tally.peakFill > 0 ? `, ${percent(tally.peakFill)} of the heap` : '';
  const lines = [
    `calls     ${kinds.join(', ') || 'none'}`,
    `refused   ${grouped(tally.refused)} of ${plural(requests, 'request')}${requests > 0 ? ` (${percent(tally.refused / requests)})` : ''}`,
    `peak      ${plural(tally.peakLiveBlocks, 'live block')}${fill}`,
    ...(input || tally.served === 0 ? [] : [`reached   ${reachedText(verdict)}`]),
  ];
  if (tally.preemptions > 0) lines.push(`threads   ${plural(tally.preemptions, 'preemption')}`);
  for (const kind of ['realloc', 'calloc', 'alignedAlloc'] as const) {
    if (tally.calls[kind] && !tally.servedKinds.includes(kind))
      lines.push(`          every ${kind} was refused`);
  }
  if (tally.heapsDeclined > 0)
    lines.push(
      `declined  ${grouped(tally.heapsDeclined)} of ${plural(tally.heapsDeclined + tally.heapsAccepted, 'heap')}`,
    );
  if (input && tally.skipped > 0)
    lines.push(
      `skipped   ${plural(tally.skipped, 'call')} on a refused block, or outside what the target takes`,
    );
  if (input?.skippedFrees)
    lines.push(`skipped   ${plural(input.skippedFrees, 'free')} of blocks from before the recording`);
  return lines;
}

/** What a search left out. The missing functions share a line, and so do the missing declarations. */
function leftOut(verdict: Verdict, colors: Colors): string[] {
  const { info, tally, input } = verdict;
  if (!info || input || tally.heapsAccepted === 0) return [];
  const off = checksOff(info, tally.methods);
  const functions = off.flatMap(({ enable }) => /^(?:add|define) (?:af_)?(\w+)\(\)/.exec(enable)?.[1] ?? []);
  const others = off.filter(({ enable }) => !/^(add|define) /.test(enable));
  const lines = [
    functions.length > 0 && `what needs ${[...new Set(functions)].join(', ')}`,
    others.map(({ check, enable }) => `${check}: ${enable}`).join('; '),
  ].filter(Boolean);
  return [
    ...untriedLines(verdict),
    ...lines.map((line, i) => `${i === 0 ? 'off' : '   '}       ${line}`),
  ].map((line) => colors.dim(line));
}

function passHeadline(verdict: Verdict, colors: Colors): string {
  const { tally, input, runs, replayed, seed, interrupted } = verdict;
  const partial = isPartial(verdict);
  const status = interrupted
    ? colors.yellow('STOPPED')
    : partial
      ? colors.yellow('PARTIAL')
      : colors.green('PASS');
  const calls = plural(totalCalls(tally), 'call');
  const summary = input
    ? `${printable(shownPath(input.file ?? 'case'))}, ${calls}${partial ? '; no violation, but much of the trace was not served' : ''}`
    : `${plural(runs, 'case')}${replayed > 0 ? ` and ${grouped(replayed)} saved` : ''}, ${calls}, seed ${printable(seed ?? '')}`;
  return `${colors.bold(status)} ${colors.bold(printable(titleOf(verdict)))}: ${summary}`;
}

/** Faults in full, then unmet defaults in brief. A run that ended at an unmet default shows that in full. */
function findingTexts(verdict: Verdict, colors: Colors): string[] {
  const all = [...verdict.findings, ...verdict.alsoFound];
  if (all.length === 1 && !verdict.passesWith) return [failureText(all[0], verdict, colors)];
  const faults = all.filter(({ unless }) => !unless).map((finding) => failureText(finding, verdict, colors));
  const unmet = all.filter(({ unless }) => unless);
  if (unmet.length === 0) return faults;
  const summary = plural(unmet.length, 'unmet default');
  const kinds = [...new Set(unmet.map(({ violation }) => violation.kind))].join(', ');
  const heading =
    faults.length > 0
      ? `  The search looked past ${summary}:`
      : `${colors.red(colors.bold('FAIL'))} ${colors.bold(printable(titleOf(verdict)))}: ${colors.yellow(kinds)} ${colors.dim(`(${summary}, seed ${printable(verdict.seed ?? '')})`)}`;
  return [...faults, heading, ...unmet.map((finding) => briefText(finding, verdict, colors))];
}

/** One target's outcome for a terminal. It holds no timings, so that equal runs print the same. */
export function verdictText(verdict: Verdict, colors: Colors): string {
  const extras = indented([
    ...[...verdict.notes, ...(verdict.tally.warnings ?? [])].map(printable),
    ...(verdict.coverage ? coverageText(verdict.coverage) : []),
  ]);
  if (verdict.findings.length === 0) {
    return [
      passHeadline(verdict, colors),
      ...indented([...exercised(verdict), ...leftOut(verdict, colors)]),
      ...extras,
    ].join('\n');
  }
  const ending = [...indented(passesWithLines(verdict)), ...extras];
  return [...findingTexts(verdict, colors), ...(ending.length > 0 ? [ending.join('\n')] : [])].join('\n\n');
}
