// The deliberate misuses. Each gives true if the allocator had its chance to notice, and did not.
import { type Code, call, code, type Part, part } from '../code.js';
import { bytesAt, calculation, copyOf, LET, local, procedure } from '../dialect.js';
import { Block, findEndable, NAME, overlapping } from './blocks.js';
import { attempt, beginCall, pass, Trial } from './run.js';

const victim = part('victim', { c: code`static ${Block} victim;`, ts: code`let victim: ${Block};` });

export const chooseVictim = procedure('chooseVictim', NAME)`
  ${findEndable(code`${pass}("there is no block to misuse");`)}
  ${victim} = ${copyOf('live[i]')};`;

export const requireUnowned = procedure('requireUnowned')`
  if (${overlapping}(${victim}) == liveCount) return;
  ${pass}("the freed memory is in use again, so it cannot be misused");`;

export const expectError = procedure('expectError', { name: 'misuse', type: Trial }, 'offset')`
  ${beginCall}(${{ c: '"misuse"', ts: 'misuse.name' }}, "");
  if (${attempt}(misuse, offset)) fail("undetected-misuse", "the allocator raised no error");`;

/** A condition that asks the allocator's own check, if it has one. In TypeScript, a check fails by throwing. */
const ownCheck: Code = ({ has }) =>
  has('check') ? { c: call('check'), ts: code`(${call('check')}, true)` } : 'true';

const flip = (address: Code): Code => [bytesAt(address, '1'), 'bytes[0] ^= 0xff;'];

/** A misuse that frees the victim after changing the byte at `damaged`, or else frees an address `offset` into it. */
export const badFree = (name: string, damaged?: string): Part => calculation(name, 'offset')`
  ${LET} ptr = ${victim}.ptr${!damaged && ' + offset'};
  ${damaged && flip(damaged)}
  ${call('free', 'ptr', 'victim.size', 'victim.align')};
  return ${ownCheck};`;

const outsideTheHeap: Code = ({ changesRegions }) =>
  changesRegions ? 'heap.arena + ARENA_LENGTH - offset' : 'heap.end + offset';

export const foreignFree = calculation('foreignFree', 'offset')`
  ${LET} ptr = ${outsideTheHeap};
  ptr += (ALIGNMENT - ptr % ALIGNMENT) % ALIGNMENT;
  ${call('free', 'ptr', 'ALIGNMENT', 'ALIGNMENT')};
  return ${ownCheck};`;

export const writeAfterFree = calculation('writeAfterFree', 'offset')`
  ${LET} written = ${victim}.ptr + offset;
  ${flip('written')}
  ${({ has }) => has('check') && code`if (!${ownCheck}) return false;`}
  ${local('bool')} reused = false;
  for (${LET} tries = 0; tries < 4096 && !reused; tries++) {
    ${LET} ptr = ${call('malloc', 'victim.size')};
    if (!ptr) break;
    reused = ptr <= written && written < ptr + victim.size;
    if (!reused && tries % 2) ${call('free', 'ptr', 'victim.size', 'ALIGNMENT')}; // Moves any quarantine on.
  }
  return ${({ has }) => (has('check') ? ownCheck : 'reused')};`;
