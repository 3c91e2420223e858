// What a reproducer remembers of the blocks that it was given, and what it writes into them.
// A function that looks for a live block gives its index, or `liveCount` if there is none.
import { at, type Code, call, code } from '../code.js';
import {
  bytesAt,
  calculation,
  each,
  LET,
  list,
  onlyInTypeScript,
  procedure,
  type Slot,
  sameText,
  struct,
  text,
  variable,
} from '../dialect.js';

/** Of a block that is larger, only the start is written and read. */
const TOUCHED_BYTES = 2 ** 26;
/** A leak takes thousands of repeats to show, whatever is in the blocks. */
const TOUCHED_BYTES_FOR_LEAKS = 64;

/** The length of an array that has room for an item from each of the case's calls. */
export const ONE_FOR_EACH_CALL: Code = ({ ops }) => ops.length + 1;

export const NAME = text('name');
export const Block = struct('Block', NAME, 'ptr', 'size', 'usable', 'align', 'serial', 'movedFrom');
export const BLOCK: Slot = { name: 'block', type: Block };
export const live = list('live', Block, ONE_FOR_EACH_CALL, 'The live blocks, oldest first.');
export const nextSerial = variable('nextSerial', 'How many blocks have been served.');

export const Mark = struct('Mark', NAME, 'serial', 'token');
export const marks = list('marks', Mark, ONE_FOR_EACH_CALL, 'The open marks, oldest first.');

export const smaller = calculation('smaller', 'a', 'b')`return a < b ? a : b;`;

/** The head of a loop over those of `length` bytes that are written or read, each as `bytes[offset]`. */
export function eachByte(ptr: string, length: string): Code {
  const most: Code = ({ violation }) =>
    violation?.probe?.type === 'cycle' ? TOUCHED_BYTES_FOR_LEAKS : TOUCHED_BYTES;
  return code`
    ${LET} touched = ${smaller}(${length}, ${most});
    ${bytesAt(ptr, 'touched')}
    for (${LET} offset = 0; offset < touched; offset++)`;
}

/** As in model/pattern.ts: an allocator that takes these bytes for its own data then goes wrong in the same way. */
export const pattern = calculation('pattern', 'serial', 'offset')`
  // What a block is filled with. It differs from block to block and from byte to byte, and is never 0.
  ${LET} index = serial * 6257 % 8192 + (offset >> 2) % 16381;
  ${LET} word = ${{ c: 'index * 0x9e3779b1u', ts: 'Math.imul(index, 0x9e3779b1)' }};
  return (word >> (offset % 4 * 8) | 0x10) & 0xff;`;

export const paint = procedure('paint', BLOCK)`
  ${eachByte('block.ptr', 'block.usable')} bytes[offset] = ${pattern}(block.serial, offset);`;

/** A module may turn out to lack the method, where a library would not link. */
export function askUsableSize(block: string): Code {
  const guard = onlyInTypeScript('if (allocator.usableSize) ');
  return code`${guard}${block}.usable = ${call('usableSize', `${block}.ptr`)};`;
}

/** The checks of `live[i]` where it now lies, between which its usable size is asked for. */
export const placed: Code = ({ has }) => [
  at('served'),
  has('usableSize') && askUsableSize('live[i]'),
  at('sized'),
];

export const admit = calculation('admit', NAME, 'ptr', 'size', 'align')`
  ${LET} i = ${live}Count++;
  live[i] = ${Block.of('name', 'ptr', 'size', 'size', 'align', code`${nextSerial}++`, 0)};
  ${placed}
  return i;`;

export const endOf = calculation('endOf', BLOCK)`
  return block.ptr + (block.usable ? block.usable : 1); // An empty block still owns its address.`;

export const overlapping = calculation('overlapping', BLOCK)`
  ${each(live)} {
    if (live[i].serial == block.serial) continue;
    if (block.ptr < ${endOf}(live[i]) && live[i].ptr < endOf(block)) return i;
  }
  return liveCount;`;

export const find = calculation('find', NAME)`
  ${each(live)} if (${sameText('live[i].name', 'name')}) return i;
  return liveCount;`;

const isUnderMark = code`${marks}Count > 0 && live[i].serial < marks[marksCount - 1].serial`;

/** Statements that find the block called `name` as `live[i]`, and `giveUp` unless it may be freed now. */
export function findEndable(giveUp: Code): Code {
  return ({ isLifo, makes }) => code`
    ${LET} i = ${find}(name);
    if (${isLifo ? 'i + 1 != liveCount' : 'i == liveCount'}) ${giveUp}
    ${makes('mark') && code`if (${isUnderMark}) ${giveUp}`}`;
}

export const forget = procedure('forget', 'i')`
  for (${live}Count--; i < liveCount; i++) live[i] = live[i + 1];`;

export const forgetSince = procedure('forgetSince', 'serial')`
  for (; ${live}Count > 0; liveCount--) {
    ${LET} i = liveCount - 1;
    if (live[i].serial < serial) break;
    ${at('ending')}
  }`;
