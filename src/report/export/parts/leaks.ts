// Checks that memory is not lost for good. Fewer blocks alone prove nothing: a quarantine holds some back, and
// random placement or a fit that never splits wastes some.
import { freeEverything, program } from '../operations.js';
import { code, type Part, procedure } from '../writer.js';
import { isLifo } from './blocks.js';
import { attempt, beginCall } from './run.js';

const FILL_LIMIT = 2 ** 17;
/** A loss may begin only after many frees, some of which the checker made in probes that a case does not record. */
const BLOCKS_BEFORE_A_LOSS = 2 ** 15;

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
  ts: () => 'let filling: number[] = [];',
};

export const followFilling = procedure(
  'followFilling',
  { from: 'address', to: 'address' },
  (w) => code`
    for (${w.either('size_t', 'let')} i = 0; i < ${w.either(`${FILL_LIMIT}`, 'filling.length')}; i++) {
      if (${w.use(filling)}[i] != from) continue;
      filling[i] = to;
      return;
    }`,
);

const freeFilled = procedure(
  'freeFilled',
  { at: 'size', size: 'size' },
  (w) => code`
    ${w.either('void *', 'const ')}ptr = ${w.use(filling)}[at];
    filling[at] = 0;
    ${w.either('(void)size;', '')}
    ${w.call('free', 'ptr', 'size', 'ALIGNMENT')};`,
);

const countFitting: Part = {
  name: 'countFitting',
  c: (w) => code`
    static size_t fill(size_t size) {
      size_t count = 0;
      ${w.use(beginCall)}("malloc", "filling");
      while (count < ${FILL_LIMIT} && (${w.use(filling)}[count] = ${w.call('malloc', 'size')})) count++;
      return count;
    }

    static size_t count_fitting(size_t size) {
      size_t count = fill(size);
      for (size_t i = 0; i < count; i++) ${w.use(freeFilled)}(${isLifo(w.plan) ? 'count - 1 - i' : 'i'}, size);
      return count;
    }`,
  ts: (w) => code`
    function fill(size: number): number[] {
      ${w.use(filling)} = [];
      ${w.use(beginCall)}('malloc', 'filling');
      for (let ptr; filling.length < ${FILL_LIMIT} && (ptr = ${w.call('malloc', 'size')}); ) filling.push(ptr);
      return filling;
    }

    function countFitting(size: number): number {
      const count = fill(size).length;
      for (let i = 0; i < count; i++) ${w.use(freeFilled)}(${isLifo(w.plan) ? 'count - 1 - i' : 'i'}, size);
      return count;
    }`,
};

export const lookForQuarantine: Part = {
  name: 'lookForQuarantine',
  c: (w) => {
    w.include(countFitting);
    return code`
      static size_t has_quarantine;

      // In a full heap, a freed block is not handed out again, but is once others have been freed.
      static size_t reuses_late(size_t size) {
        size_t count = ${w.use(w.open)}() ? fill(size) : 0;
        if (count == 0) return 0;
        void *freed = filling[--count];
        free_filled(count, size);
        if (${w.call('malloc', 'size')}) return 0;
        while (count-- > 0) free_filled(count, size);
        for (count = fill(size); count-- > 0;) {
          if (filling[count] == freed) return 1;
        }
        return 0;
      }

      static void look_for_quarantine(size_t size) { has_quarantine = ${w.use(attempt)}(reuses_late, size); }`;
  },
  ts: (w) => {
    w.include(countFitting);
    return code`
      let hasQuarantine = 0;

      // In a full heap, a freed block is not handed out again, but is once others have been freed.
      function reusesLate(size: number): boolean {
        let count = ${w.use(w.open)}() ? fill(size).length : 0;
        if (count === 0) return false;
        const freed = filling[--count];
        freeFilled(count, size);
        if (${w.call('malloc', 'size')}) return false;
        while (count-- > 0) freeFilled(count, size);
        return fill(size).includes(freed);
      }

      const lookForQuarantine = (size: number): unknown => (hasQuarantine = ${w.use(attempt)}(reusesLate, size));`;
  },
};

/** With `repeatsCase`, the case's calls are made before each later fill. */
export function expectRefills(repeatsCase: boolean): Part {
  return {
    name: 'expectRefills',
    c: (w) => code`
      // It is a leak if the count falls and then never rises. With a quarantine, it must go on falling.
      static void expect_refills(size_t size, size_t rounds) {
        size_t first = ${w.use(countFitting)}(size), last = first, halfway = first;
        for (size_t lean_rounds = 0, blocks = 0; lean_rounds < rounds; blocks += last + 1) {
          ${repeatsCase && w.statements([[repeatProgram, 1]])}
          size_t count = count_fitting(size);
          if (count > last || (count == first && blocks > ${BLOCKS_BEFORE_A_LOSS})) return;
          last = count;
          if (count < first && ++lean_rounds == rounds / 2) halfway = count;
        }
        if (has_quarantine && last == halfway) return;
        fail("leak", "%zu blocks of %zu bytes filled the heap; now %zu fit", first, size, last);
      }`,
    ts: (w) => code`
      // It is a leak if the count falls and then never rises. With a quarantine, it must go on falling.
      function expectRefills(size: number, rounds: number): void {
        const first = ${w.use(countFitting)}(size);
        let [last, halfway] = [first, first];
        for (let leanRounds = 0, blocks = 0; leanRounds < rounds; blocks += last + 1) {
          ${repeatsCase && w.statements([[repeatProgram, 1]])}
          const count = countFitting(size);
          if (count > last || (count === first && blocks > ${BLOCKS_BEFORE_A_LOSS})) return;
          last = count;
          if (count < first && ++leanRounds === rounds >> 1) halfway = count;
        }
        if (hasQuarantine && last === halfway) return;
        fail('leak', '%d blocks of %d bytes filled the heap; now %d fit', first, size, last);
      }`,
  };
}

export const measureRoom: Part = {
  name: 'measureRoom',
  c: (w) => code`
    static size_t first_room; // How many blocks fit in a fresh heap after one run of the calls.

    static size_t room_after_one_run(size_t size) {
      if (!${w.use(w.open)}()) return 0;
      ${w.use(repeatProgram)}(1);
      return ${w.use(countFitting)}(size);
    }

    static void measure_room(size_t size) { first_room = ${w.use(attempt)}(room_after_one_run, size); }`,
  ts: (w) => code`
    let firstRoom = 0; // How many blocks fit in a fresh heap after one run of the calls.

    function measureRoom(size: number): void {
      if (!${w.use(w.open)}()) return;
      ${w.use(repeatProgram)}(1);
      firstRoom = ${w.use(countFitting)}(size);
      live.nextSerial = 0;
    }`,
};

export const expectRoomAfterRepeats: Part = {
  name: 'expectRoomAfterRepeats',
  c: (w) => code`
    // It is a leak if the calls are no longer served as they were, and under so many eighths of the room are left.
    static void expect_room_after_repeats(size_t repeats, size_t size, size_t eighths) {
      size_t served_at_first = live.next_serial;
      ${w.use(repeatProgram)}(repeats);
      size_t served_so_far = live.next_serial;
      repeat_program(1);
      if (has_quarantine || live.next_serial - served_so_far >= served_at_first) return;
      size_t room = ${w.use(countFitting)}(size);
      if (room * 8 < first_room * eighths) fail("leak", "after %zu repeats, %zu blocks of %zu bytes fit, down from %zu", repeats, room, size, first_room);
    }`,
  ts: (w) => code`
    // It is a leak if the calls are no longer served as they were, and under so many eighths of the room are left.
    function expectRoomAfterRepeats(repeats: number, size: number, eighths: number): void {
      const servedAtFirst = live.nextSerial;
      ${w.use(repeatProgram)}(repeats);
      const servedSoFar = live.nextSerial;
      repeatProgram(1);
      if (hasQuarantine || live.nextSerial - servedSoFar >= servedAtFirst) return;
      const room = ${w.use(countFitting)}(size);
      if (room * 8 < firstRoom * eighths) fail('leak', 'after %d repeats, %d blocks of %d bytes fit, down from %d', repeats, room, size, firstRoom);
    }`,
};

export const noteFootprint: Part = {
  name: 'noteFootprint',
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
    }

    static size_t first_footprint;
    static void note_footprint(void) { first_footprint = footprint(); }`,
  ts: () => code`
    let firstFootprint = 0;
    const noteFootprint = (): unknown => (firstFootprint = memory.buffer.byteLength);`,
};

export const expectGrowthBelow: Part = {
  name: 'expectGrowthBelow',
  c: () => code`
    static void expect_growth_below(size_t limit) {
      size_t now = footprint();
      if (now >= first_footprint + limit) fail("leak", "the heap grew by %zu bytes", now - first_footprint);
    }`,
  ts: () => code`
    function expectGrowthBelow(limit: number): void {
      const grown = memory.buffer.byteLength - firstFootprint;
      if (grown >= limit) fail('leak', 'the heap grew by %d bytes', grown);
    }`,
};
