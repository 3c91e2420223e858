import type { Step } from './construction.js';
import type { Use } from './operations.js';
import type { Plan } from './plan.js';

/** Without the conversions, which say nothing to a reader. */
function spoken(name: string, values: readonly string[]): string {
  const plain = values.map((value) =>
    value
      .replace(/^allocfuzz::Pointer\{(.*)\}$/, '$1')
      .replace(/\w+_cast<.*?>\((\w+)\)/, '$1')
      .replace('allocfuzz::Span', '')
      .replace(/^[\w:<>, ]+::(\w+)$/, '$1'),
  );
  return `${name}(${plain.join(', ')})`;
}

const spokenUse = ({ call, values }: Use | Step): string => spoken(call.spelling, values);

/** Says which class, constructor and members are used, and which requests are never made. */
export function describePlan(plan: Plan): string {
  const { type, construction, alignments, oneSize, element, stubs, markers } = plan;
  const { make, init, isSingleton } = construction;
  const made = spoken(isSingleton ? `${type}::${make.call.name}` : type, make.values);
  const uses = [plan.allocate, alignments && plan.allocateAligned, plan.free, plan.reallocate, plan.reset];
  const members = [
    ...new Set(uses.flatMap((use) => (use ? spokenUse(use) : []))),
    ...(markers ? [`${markers[0]}()`, `${markers[1]}(marker)`] : []),
  ];
  const remarks = [
    oneSize && `Every request is for ${oneSize} bytes.`,
    element && !oneSize && `Requests are rounded up to elements of ${element.size} bytes.`,
    alignments?.least && `No alignment is below ${alignments.least}.`,
    alignments?.most && `No alignment is above ${alignments.most}.`,
    plan.isFreedByResult && 'A block is freed by destroying the result.',
    plan.unusedFree &&
      !plan.isFreedByResult &&
      `${plan.unusedFree} is never called, since its arguments cannot be guessed.`,
    ...stubs.map((name) => `${name} is never called, since it does nothing or always fails.`),
  ];
  return [
    `Testing ${made}${init ? `, then ${spokenUse(init)},` : ''} through ${members.join(', ')}.`,
    ...remarks.filter(Boolean),
  ].join(' ');
}
