// Checks that memory is not lost for good. Fewer blocks alone prove nothing: a quarantine holds some back, and
// random placement or a fit that never splits wastes some.
import { smallestBlockIn } from '../../../model/leaks/cycles.js';
import { DRY_SHARE, LATE_GROWTH_SHARE } from '../../../model/leaks/thresholds.js';
import type { ProbeVerdict } from '../../../model/violation.js';
import { type Code, call, code, openAllocator, part, step } from '../code.js';
import { calculation, floor, LET, onlyInC, procedure, variable } from '../dialect.js';
import { freeEverything, program } from '../operations.js';
import type { Checks } from '../writer.js';
import { nextSerial } from './blocks.js';
import { withinSizes } from './capacity.js';
import { attempt, beginCall } from './run.js';
import { probeRequest } from './threads.js';

const FILL_LIMIT = 2 ** 17;
/** A loss may begin only after many frees, some of which the checker made in probes that a case does not record. */
const BLOCKS_BEFORE_A_LOSS = 2 ** 15;
/** Random placement hardly ever gives this many fills in a row with no rise. */
const LEAST_REFILLS = 14;
/** A quarantine is looked for with blocks so small that about this many fill the heap. */
const QUARANTINE_BLOCKS = 4096;

const repeatProgram = procedure('repeatProgram', 'times')`
  while (times-- > 0) {
    ${program}();
    ${freeEverything}();
  }`;

/** The blocks of a fill are too many to keep among the live ones. Those that have been freed are 0. */
const filling = part('filling', {
  c: `static size_t filling[${FILL_LIMIT}];`,
  ts: 'const filling: number[] = [];',
});

const followFilling = procedure('followFilling', 'from', 'to')`
  ${LET} i = 0;
  while (i < ${FILL_LIMIT} && ${filling}[i] != from) i++;
  if (i < ${FILL_LIMIT}) filling[i] = to;`;

const freeFilled = procedure('freeFilled', 'i', 'size')`
  ${LET} ptr = ${filling}[i];
  filling[i] = 0;
  ${onlyInC('(void)size;')}
  if (ptr) ${call('free', 'ptr', 'size', 'ALIGNMENT')};`;

const fill = calculation('fill', 'size')`
  ${LET} count = 0;
  ${beginCall}("malloc", "filling");
  while (count < ${FILL_LIMIT} && (${filling}[count] = ${probeRequest})) count++;
  return count;`;

const countFitting = calculation('countFitting', 'size')`
  ${LET} count = ${fill}(size);
  for (${LET} i = 0; i < count; i++) ${freeFilled}(${({ isLifo }) => isLifo && 'count - 1 - '}i, size);
  return count;`;

const reusesLate = calculation('reusesLate', 'size')`
  // In a full heap, a freed block is not handed out again, but is once others have been freed.
  ${LET} count = ${openAllocator}() ? ${fill}(size) : 0;
  if (!count) return false;
  ${LET} freed = filling[--count];
  ${freeFilled}(count, size);
  if (${call('malloc', 'size')}) return false;
  while (count-- > 0) freeFilled(count, size);
  for (count = fill(size); count-- > 0;) if (filling[count] == freed) return true;
  return false;`;

const hasQuarantine = variable('hasQuarantine', 'Whether freed blocks wait for later frees.');

/** What a check that fills the heap needs besides. */
const FILLS: Checks = {
  beforeStart: ({ case: { heap } }) =>
    code`${hasQuarantine} = ${attempt}(${reusesLate}, ${withinSizes(heap.size / QUARANTINE_BLOCKS)});`,
  strayMove: step(followFilling, 'from', 'to'),
};

export function refills({ size, counts, repeatsCase }: ProbeVerdict & { type: 'refill' }): Checks[] {
  const expectRefills = procedure('expectRefills', 'size', 'rounds')`
    // It is a leak if the count falls and then never rises. With a quarantine, it must go on falling.
    ${LET} first = ${countFitting}(size), last = first, halfway = first;
    for (${LET} lean = 0, blocks = 0; lean < rounds; blocks += last + 1) {
      ${repeatsCase && step(repeatProgram, 1)}
      ${LET} count = countFitting(size);
      if (count > last || (count == first && blocks > ${BLOCKS_BEFORE_A_LOSS})) return;
      last = count;
      if (count < first && ++lean == ${floor('rounds / 2')}) halfway = count;
    }
    if (${hasQuarantine} && last == halfway) return;
    fail("leak", "%zu blocks of %zu bytes filled the heap; now %zu fit", first, size, last);`;
  return [FILLS, { afterFrees: step(expectRefills, size, Math.max(LEAST_REFILLS, counts.length - 1)) }];
}

const firstRoom = variable('firstRoom', 'How many blocks fit in a fresh heap after one run of the calls.');

const roomAfterOneRun = calculation('roomAfterOneRun', 'size')`
  if (!${openAllocator}()) return 0;
  ${repeatProgram}(1);
  ${nextSerial} = 0;
  return ${countFitting}(size);`;

const expectRoomAfterRepeats = procedure('expectRoomAfterRepeats', 'repeats', 'size', 'eighths')`
  // It is a leak if the calls are no longer served as they were, and under so many eighths of the room are left.
  ${LET} first = ${nextSerial};
  ${repeatProgram}(repeats);
  ${LET} before = nextSerial;
  repeatProgram(1);
  if (${hasQuarantine} || nextSerial - before >= first) return;
  ${LET} room = ${countFitting}(size);
  if (room * 8 >= ${firstRoom} * eighths) return;
  fail("leak", "after %zu repeats, %zu blocks of %zu bytes fit, down from %zu",
    repeats, room, size, firstRoom);`;

const readFootprint = code`
  // The private writable memory of this process.
  char text[256] = "";
  size_t pages = 0;
  int file = open("/proc/self/statm", O_RDONLY);
  if (read(file, text, sizeof text - 1) <= 0 || sscanf(text, "%*s %*s %*s %*s %*s %zu", &pages) != 1) {
    fail("error", "cannot read /proc/self/statm");
  }
  close(file);
  return pages * (size_t)sysconf(_SC_PAGESIZE);`;

const footprint = {
  ...calculation('footprint')`${{ c: readFootprint, ts: 'return memory.buffer.byteLength;' }}`,
  headers: ['fcntl'],
};

/** What the allocator takes from the system between `beforeCalls` and `afterCalls` must stay under `limit` bytes. */
export function growthBelow(limit: number): Checks {
  return {
    beforeCalls: code`${LET} before = ${footprint}();`,
    afterCalls: code`
      ${LET} after = ${footprint}();
      if (after >= before + ${limit}) fail("leak", "the heap grew by %zu bytes", after - before);`,
  };
}

export function repeats({ cycles, grown, room }: ProbeVerdict & { type: 'cycle' }): Checks[] {
  if (grown !== undefined) {
    const half = step(repeatProgram, Math.ceil(cycles / 2));
    const { beforeCalls, afterCalls } = growthBelow(Math.ceil(LATE_GROWTH_SHARE * grown));
    return [{ afterFrees: [half, beforeCalls, half, afterCalls] }];
  }
  const size: Code = ({ ops }) => room?.size ?? Math.min(smallestBlockIn(ops), Number.MAX_SAFE_INTEGER);
  // The judge asks less of a heap that loses whole blocks than of one that crumbles.
  const share = room && room.left >= DRY_SHARE * room.atFirst ? 1 - DRY_SHARE : DRY_SHARE;
  const beforeStart = code`${firstRoom} = ${attempt}(${roomAfterOneRun}, ${size});`;
  return [
    FILLS,
    { beforeStart, afterFrees: step(expectRoomAfterRepeats, cycles, size, Math.round(8 * share)) },
  ];
}
