// Checks that memory is not lost for good. Fewer blocks alone prove nothing: a quarantine holds some back, and
// random placement or a fit that never splits wastes some.
import { freeEverything, program } from '../operations.js';
import { code, type Part, procedure, variable, type Writer } from '../writer.js';
import { isLifo } from './blocks.js';
import { attempt, beginCall } from './run.js';
import { probeRequest } from './threads.js';

const FILL_LIMIT = 2 ** 17;
/** A loss may begin only after many frees, some of which the checker made in probes that a case does not record. */
const BLOCKS_BEFORE_A_LOSS = 2 ** 15;

const hasQuarantine = variable('hasQuarantine');
const firstRoom = variable('firstRoom', 'How many blocks fit in a fresh heap after one run of the calls.');
const firstFootprint = variable('firstFootprint');
const served = (w: Writer): string => w.either('live.next_serial', 'live.nextSerial');

export const repeatProgram = procedure(
  'repeatProgram',
  { times: 'size' },
  (w) => code`
    while (times-- > 0) {
      ${w.statements([[program], [freeEverything]])}
    }`,
);

/** The blocks of a fill are too many to keep among the live ones. Those that have been freed are 0. */
const filling: Part = {
  name: 'filling',
  c: () => `static void *filling[${FILL_LIMIT}];`,
  ts: () => 'const filling: (number | null)[] = [];',
};

export const followFilling = procedure(
  'followFilling',
  { from: 'address', to: 'address' },
  (w) => code`
    ${w.let('size', 'at')} = 0;
    while (at < ${FILL_LIMIT} && ${w.use(filling)}[at] != from) at++;
    if (at < ${FILL_LIMIT}) filling[at] = to;`,
);

const freeFilled = procedure(
  'freeFilled',
  { at: 'size', size: 'size' },
  (w) => code`
    ${w.let('pointer', 'ptr')} = ${w.use(filling)}[at];
    filling[at] = 0;
    ${w.either('(void)size;', '')}
    if (ptr) ${w.call('free', 'ptr', 'size', 'ALIGNMENT')};`,
);

const fill = procedure(
  'fill',
  { size: 'size' },
  (w) => code`
    ${w.let('size', 'count')} = 0;
    ${w.use(beginCall)}("malloc", "filling");
    while (count < ${FILL_LIMIT} && (${w.use(filling)}[count] = ${probeRequest(w, 'size')})) count++;
    return count;`,
  'size',
);

const countFitting = procedure(
  'countFitting',
  { size: 'size' },
  (w) => code`
    ${w.let('size', 'count')} = ${w.use(fill)}(size);
    for (${w.let('size', 'i')} = 0; i < count; i++) ${w.use(freeFilled)}(${isLifo(w.plan) ? 'count - 1 - i' : 'i'}, size);
    return count;`,
  'size',
);

const reusesLate = procedure(
  'reusesLate',
  { size: 'size' },
  (w) => code`
    // In a full heap, a freed block is not handed out again, but is once others have been freed.
    ${w.let('size', 'count')} = ${w.use(w.open)}() ? ${w.use(fill)}(size) : 0;
    if (!count) return false;
    ${w.let('pointer', 'freed')} = filling[--count];
    ${w.use(freeFilled)}(count, size);
    if (${w.call('malloc', 'size')}) return false;
    while (count-- > 0) ${w.use(freeFilled)}(count, size);
    for (count = fill(size); count-- > 0;) if (filling[count] == freed) return true;
    return false;`,
  'flag',
);

export const lookForQuarantine = procedure(
  'lookForQuarantine',
  { size: 'size' },
  (w) => `${w.use(hasQuarantine)} = ${w.use(attempt)}(${w.use(reusesLate)}, size);`,
);

/** With `repeatsCase`, the case's calls are made before each later fill. */
export function expectRefills(repeatsCase: boolean): Part {
  return procedure(
    'expectRefills',
    { size: 'size', rounds: 'size' },
    (w) => code`
      // It is a leak if the count falls and then never rises. With a quarantine, it must go on falling.
      ${w.let('size', 'first')} = ${w.use(countFitting)}(size), last = first, halfway = first;
      for (${w.let('size', 'lean')} = 0, blocks = 0; lean < rounds; blocks += last + 1) {
        ${repeatsCase && w.statements([[repeatProgram, 1]])}
        ${w.let('size', 'count')} = ${w.use(countFitting)}(size);
        if (count > last || (count == first && blocks > ${BLOCKS_BEFORE_A_LOSS})) return;
        last = count;
        if (count < first && ++lean == rounds >> 1) halfway = count;
      }
      if (${w.use(hasQuarantine)} && last == halfway) return;
      ${w.fail('leak', '%zu blocks of %zu bytes filled the heap; now %zu fit', 'first', 'size', 'last')}`,
  );
}

const roomAfterOneRun = procedure(
  'roomAfterOneRun',
  { size: 'size' },
  (w) => code`
    if (!${w.use(w.open)}()) return 0;
    ${w.use(repeatProgram)}(1);
    ${served(w)} = 0;
    return ${w.use(countFitting)}(size);`,
  'size',
);

export const measureRoom = procedure(
  'measureRoom',
  { size: 'size' },
  (w) => `${w.use(firstRoom)} = ${w.use(attempt)}(${w.use(roomAfterOneRun)}, size);`,
);

export const expectRoomAfterRepeats = procedure(
  'expectRoomAfterRepeats',
  { repeats: 'size', size: 'size', eighths: 'size' },
  (w) => code`
    // It is a leak if the calls are no longer served as they were, and under so many eighths of the room are left.
    ${w.let('size', 'first')} = ${served(w)};
    ${w.use(repeatProgram)}(repeats);
    ${w.let('size', 'before')} = ${served(w)};
    ${w.use(repeatProgram)}(1);
    if (${w.use(hasQuarantine)} || ${served(w)} - before >= first) return;
    ${w.let('size', 'room')} = ${w.use(countFitting)}(size);
    if (room * 8 >= ${w.use(firstRoom)} * eighths) return;
    ${w.fail('leak', 'after %zu repeats, %zu blocks of %zu bytes fit, down from %zu', 'repeats', 'room', 'size', w.use(firstRoom))}`,
);

const footprint: Part = {
  name: 'footprint',
  headers: ['fcntl'],
  c: () => code`
    // The private writable memory of this process.
    static size_t footprint(void) {
      char text[256] = "";
      size_t pages = 0;
      int file = open("/proc/self/statm", O_RDONLY);
      if (read(file, text, sizeof text - 1) <= 0 || sscanf(text, "%*s %*s %*s %*s %*s %zu", &pages) != 1) {
        fail("error", "cannot read /proc/self/statm");
      }
      close(file);
      return pages * (size_t)sysconf(_SC_PAGESIZE);
    }`,
  ts: () => 'const footprint = (): number => memory.buffer.byteLength;',
};

export const noteFootprint = procedure(
  'noteFootprint',
  {},
  (w) => `${w.use(firstFootprint)} = ${w.use(footprint)}();`,
);

export const expectGrowthBelow = procedure(
  'expectGrowthBelow',
  { limit: 'size' },
  (w) => code`
    ${w.let('size', 'now')} = ${w.use(footprint)}(), first = ${w.use(firstFootprint)};
    if (now >= first + limit) ${w.fail('leak', 'the heap grew by %zu bytes', 'now - first')}`,
);
