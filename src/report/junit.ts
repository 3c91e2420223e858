import { printable } from './plain-text.js';
import type { Result } from './result.js';

function escapeLine(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function escapeText(text: string): string {
  return text.split('\n').map(escapeLine).join('\n');
}

function seconds(milliseconds: number): string {
  return (milliseconds / 1000).toFixed(3);
}

/** One test for each failure, or one for the pass. */
function testCases({ target, input, failures, elapsedMs, interrupted, partial, report }: Result): string[] {
  const open = (name: string): string =>
    `    <testcase classname="allocfuzz.${escapeLine(target)}" name="${escapeLine(name)}" time="${seconds(elapsedMs / (failures.length || 1))}">`;
  const name = input ?? target;
  if (failures.length === 0) {
    const reason = interrupted ? 'interrupted' : partial ? 'much of the trace was not served' : '';
    const skipped = reason && `<skipped message="${reason}"/>`;
    return [`${open(name)}${skipped}<system-out>${escapeText(report)}</system-out></testcase>`];
  }
  return failures.map((failure, i) => {
    const body = `<failure type="${failure.kind}" message="${escapeLine(failure.message)}">${escapeText(failure.report)}</failure>`;
    return `${open(i === 0 ? name : `${name} (fault ${i + 1})`)}${body}</testcase>`;
  });
}

export function junitXml(results: readonly Result[]): string {
  const counts = (group: readonly Result[]): string => {
    const sum = (figure: (result: Result) => number): number =>
      group.reduce((total, result) => total + figure(result), 0);
    return `tests="${sum(({ failures }) => failures.length || 1)}" failures="${sum(({ failures }) => failures.length)}" errors="0" time="${seconds(sum(({ elapsedMs }) => elapsedMs))}"`;
  };
  const suites = results.flatMap((result) => [
    `  <testsuite name="${escapeLine(result.target)}" ${counts([result])}>`,
    ...testCases(result),
    '  </testsuite>',
  ]);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="allocfuzz" ${counts(results)}>`,
    ...suites,
    '</testsuites>',
    '',
  ].join('\n');
}
