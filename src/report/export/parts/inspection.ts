// Checks of what the allocator says of itself.
import { FIGURES } from '../../../model/inspection.js';
import { call, code, part } from '../code.js';
import { each, LET, list, local, procedure, push, struct, variable } from '../dialect.js';
import { live } from './blocks.js';
import { holds } from './heap.js';

const MOST_ENTRIES = 2 ** 20;

export const selfCheck = procedure('selfCheck')`${{
  c: code`if (!${call('check')}) fail("self-check", "the allocator's own check failed");`,
  ts: code`
    try {
      ${call('check')};
    } catch (error) {
      fail("self-check", "%s", error);
    }`,
}}`;

const Figures = struct('Figures', ...FIGURES);

export const readStats = part('readStats', {
  c: code`
    #define NOT_KEPT SIZE_MAX

    static ${Figures} readStats(void) {
      Figures figures = {NOT_KEPT, NOT_KEPT, NOT_KEPT, NOT_KEPT};
      ${call('stats', '&figures')};
      return figures;
    }`,
  ts: code`
    const NOT_KEPT = undefined;

    function readStats(): ${Figures} {
      const stats = ${call('stats')};
      if (typeof stats != "object" || !stats) fail("stats", "stats() returned %s", stats);
      const { ${FIGURES.join(', ')} } = stats;
      for (const figure of [${FIGURES.join(', ')}]) {
        const isNumber = typeof figure == "number" && !Number.isNaN(figure);
        if (figure !== NOT_KEPT && !isNumber) fail("stats", "a figure is %o, not a number", figure);
      }
      return ${Figures.of(...FIGURES)};
    }`,
});

export const checkStats = procedure('checkStats')`
  ${local(Figures)} figures = ${readStats}();
  ${LET} requested = 0;
  ${each(live)} requested += live[i].size;
  if (figures.liveBlocks != NOT_KEPT && figures.liveBlocks != liveCount) {
    fail("stats", "liveBlocks is %zu, not %zu", figures.liveBlocks, liveCount);
  }
  if (figures.usedBytes < requested) {
    fail("stats", "usedBytes is %zu, below %zu", figures.usedBytes, requested);
  }`;

const Entry = struct('Entry', 'start', 'end', 'isFree');
const walked = list('walked', Entry, MOST_ENTRIES, 'In address order.');

const noteEntry = procedure('noteEntry', 'start', 'end', 'isFree')`
  ${LET} i = ${walked}Count++;
  if (walkedCount == ${MOST_ENTRIES}) fail("walk", "the walk does not end");
  for (; i > 0 && (walked[i - 1].start > start || walked[i - 1].end > end); i--) walked[i] = walked[i - 1];
  walked[i] = ${Entry.of('start', 'end', 'isFree')};
  if (i > 0 && end > start && walked[i - 1].start == start && walked[i - 1].end == end) {
    fail("walk", "the entry at %#zx is given twice", start);
  }`;

const visit = part(
  'visit',
  code`
    static void visit(void *start, size_t size, int isFree) {
      ${noteEntry}((size_t)start, (size_t)start + size, isFree != 0);
    }`,
);

export const readWalk = procedure('readWalk')`
  ${walked}Count = 0;
  ${{
    c: (_, w) => code`${call('walk', w.text(visit))};`,
    ts: code`
      for (const { offset, size, free } of ${call('walk')}) {
        const isRange = Number.isInteger(offset) && Number.isInteger(size) && size >= 0;
        if (!isRange) fail("walk", "%s bytes at %s leave the heap", size, offset);
        ${noteEntry}(offset, offset + size, free ? 1 : 0);
      }`,
  }}`;

const ownData = list('ownData', Entry, MOST_ENTRIES, "The used entries that are the allocator's own.");
export const ownDataClosed = variable(
  'ownDataClosed',
  'It appears only in a fresh heap, or one of a new shape.',
);

const checkEntryBounds = code`
  if (!${holds}(start, walked[at].end - start)) fail("walk", "the entry at %#zx leaves the heap", start);`;

export const checkWalk = procedure('checkWalk')`
  ${LET} covered = 0, end = 0;
  ${readWalk}();
  ${each(walked, 'at')} {
    ${LET} start = walked[at].start;
    ${({ isGiven }) => isGiven && checkEntryBounds}
    if (start < end) fail("walk", "the entry at %#zx overlaps the one before", start);
    end = walked[at].end;
    if (walked[at].isFree) continue;
    ${local('bool')} covers = false, isOwn = start == end;
    ${each(live)} if (start <= live[i].ptr && live[i].ptr + live[i].size <= end) covers = true;
    ${each(ownData)} if (ownData[i].start == start) isOwn = true;
    if (covers) covered++;
    else if (!isOwn && ${ownDataClosed}) fail("walk", "the used entry at %#zx covers no live block", start);
    else if (!isOwn) ${push(ownData, 'walked[at]')}
  }
  ownDataClosed = 1;
  if (covered < liveCount) fail("walk", "%zu used entries cover %zu live blocks", covered, liveCount);`;
