import { totalCalls } from '../../model/outcome.js';
import type { Violation } from '../../model/violation.js';
import { html, type Markup } from './markup.js';
import { originsOf } from './pack.js';
import { addressText } from './page/addresses.js';
import { formatByte, formatBytes, formatCount } from './page/format.js';
import type { ReportInput } from './report-input.js';

const SHOWN_BYTES = 16;

/** The page's header. It is plain HTML, so that it can be read where scripts are blocked. */
export function renderVerdict(input: ReportInput): Markup {
  const { violation } = input.outcome;
  const { style, symbol, text } = headline(input);
  return html`<header class="${style}">
  <div class="summary">
    <h1><span class="badge"><span aria-hidden="true">${symbol}</span> ${text}</span> <span id="target">${input.target}</span></h1>
    ${violation && html`<p id="message" tabindex="0">${violation.message}</p>`}
    ${input.causes?.map((cause) => html`<p class="cause">${cause}</p>`)}
    <p class="facts">${facts(input).map((fact) => html`<span>${fact}</span> `)}</p>
    ${input.notes?.map((note) => html`<p class="facts">${note}</p>`)}
    ${input.replayCommand && html`<p class="facts">Replay: <code id="replay">${input.replayCommand}</code></p>`}
  </div>
  ${violation && renderBytes(violation, input)}
  <button id="theme" type="button" title="Switch between light and dark">◐ Theme</button>
</header>`;
}

export function headline({ outcome }: ReportInput): { style: string; symbol: string; text: string } {
  const { served, refused } = outcome.tally;
  if (outcome.violation) return { style: 'failed', symbol: '✕', text: outcome.violation.kind };
  if (served === 0) return { style: 'doubtful', symbol: '!', text: 'nothing was served' };
  if (refused > served) return { style: 'doubtful', symbol: '!', text: 'most requests were refused' };
  return { style: 'passed', symbol: '✓', text: 'no violation' };
}

function heapFact({ case: { heap }, outcome: { timeline }, ownsMemory }: ReportInput): string {
  const steps = timeline?.steps ?? [];
  if (ownsMemory) {
    const array = steps.find(({ region }) => region?.size !== undefined)?.region;
    return array?.size ? `its own, the static array ${array.name} (${formatBytes(array.size)})` : 'its own';
  }
  const regions = steps.findLast((step) => step.heap)?.heap;
  if (!regions) return formatBytes(heap.size);
  const sizes = regions.map(({ start, end }) => formatBytes(end - start));
  return `${formatBytes(heap.size)} at first, ${sizes.join(' + ')} at last`;
}

function facts(input: ReportInput): string[] {
  const { tally, timeline } = input.outcome;
  const counts: [number, string][] = [
    [
      timeline?.steps.filter(({ implied, isResumed }) => !implied && !isResumed).length ?? totalCalls(tally),
      'calls',
    ],
    [tally.served, 'served'],
    [tally.refused, 'refused'],
    [tally.skipped, 'skipped'],
  ];
  const shown = counts.filter(([count, label]) => count > 0 || label !== 'skipped');
  return [...shown.map(([count, label]) => `${label}: ${formatCount(count)}`), `heap: ${heapFact(input)}`];
}

function renderBytes({ range, bytes }: Violation, { outcome }: ReportInput): Markup | undefined {
  if (!range || !bytes) return undefined;
  const actual = bytes.actual.slice(0, SHOWN_BYTES);
  const row = (label: string, values: readonly number[]): Markup => {
    const cells = actual.map((_, index) => {
      const text = formatByte(values[index]);
      return actual[index] === bytes.expected[index]
        ? html`<td>${text}</td>`
        : html`<td><mark>${text}</mark></td>`;
    });
    return html`<tr class="${label}"><th scope="row">${label}</th>${cells}</tr>`;
  };
  return html`<table id="bytes">
    <caption>Bytes from ${addressText(originsOf(outcome.timeline?.steps ?? []), range.start)}; those that differ are boxed</caption>
    ${row('expected', bytes.expected)}${row('actual', actual)}
  </table>`;
}
