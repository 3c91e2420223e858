// Following the blocks that an allocator moves, and what else is done after each call.
import { at, type Code, code, ifChecked, part, step } from '../code.js';
import { calculation, each, LET, procedure, sameText } from '../dialect.js';
import { BLOCK, live, paint, placed } from './blocks.js';
import { hasAborted, pass, SHORT_CASE } from './run.js';

const claim = calculation('claim', BLOCK)`
  // An address means the block that has not left it yet, or else one that has arrived,
  // or else the one being freed.
  return ${sameText('block.name', 'call.name')} ? 0 : block.movedFrom ? 1 : 2;`;

/** What the allocator calls. Its checks wait for the end of the call, as two blocks may be changing places. */
export const moved = procedure('moved', 'from', 'to')`
  ${LET} owner = liveCount;
  ${each(live)} {
    if (live[i].ptr == from && (owner == liveCount || ${claim}(live[i]) > claim(live[owner]))) owner = i;
  }
  ${ifChecked('strayMove', code`if (owner == liveCount) ${at('strayMove')}`)}
  if (owner == liveCount) return;
  if (!live[owner].movedFrom) live[owner].movedFrom = from;
  live[owner].ptr = to;`;

export const afMoved = part(
  'af_moved',
  code`
    void af_moved(void *, void *) __asm__("af_moved"); // So named in C++ too.
    void af_moved(void *from, void *to) { ${moved}((size_t)from, (size_t)to); }`,
);

const placedAfterRealloc = code`
  ${LET} align = live[i].align;
  if (live[i].movedFrom % align && align > ALIGNMENT) live[i].align = ALIGNMENT; // A realloc lost it.
  ${placed}
  live[i].align = align;`;

const settleMoves = procedure('settleMoves')`
  ${each(live)} {
    if (!live[i].movedFrom) continue;
    live[i].usable = live[i].size;
    ${({ makes }) => (makes('alignedAlloc') && makes('realloc') ? placedAfterRealloc : placed)}
    live[i].movedFrom = 0;
    ${at('moved')}
    ${({ has }) => has('usableSize') && code`if (live[i].usable > live[i].size) ${paint}(live[i]);`}
  }`;

const excuseAbort = code`if (${hasAborted}) ${pass}("the allocator aborted, which is how it refuses");`;

const skipMostInspections: Code = ({ ops }) =>
  ops.length > SHORT_CASE && `if (call.number % ${Math.ceil(ops.length / SHORT_CASE)}) return;`;

const afterCall = procedure('afterCall')`
  ${({ refusesByAborting }) => refusesByAborting && excuseAbort}
  ${({ mayMove }) => mayMove && step(settleMoves)}
  ${skipMostInspections}
  ${at('inspection')}`;

/** The statement that follows each of the case's calls, if anything is to be done there. */
export const endCall: Code = ({ refusesByAborting, mayMove }) =>
  refusesByAborting || mayMove ? step(afterCall) : ifChecked('inspection', step(afterCall));
