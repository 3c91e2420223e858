import { TYPE } from './binary.js';
import { encodeSigned, encodeUnsigned } from './bytes.js';
import type { Instruction } from './instructions.js';
import {
  DIRTY,
  DIRTY_MAP_ADDRESS,
  FAULT_ADDRESS,
  FIRST_REFUSED_ADDRESS,
  GRANULE_SHIFT,
  LIMIT_ADDRESS,
  PAGE_BYTES,
  PAGE_FLAGS,
  PAGE_FLAGS_ADDRESS,
  PAGED_BYTES,
  PANIC_ADDRESS,
  REFUSED_ADDRESS,
  REFUSED_COUNT_ADDRESS,
  REQUESTS_ADDRESS,
  SIZE_ADDRESS,
  WATCHED_ADDRESS,
} from './layout.js';

/** The code that is added to a module so that it sees the memory of layout.ts. */

type Code = number[];

const { i32, i64, f32, f64, v128 } = TYPE;
const constant = (value: number): Code => [0x41, ...encodeSigned(value)];
const call = (index: number): Code => [0x10, ...encodeUnsigned(index)];
const get = (local: number): Code => [0x20, ...encodeUnsigned(local)];
const set = (local: number): Code => [0x21, local];
const load = (address: number): Code => [...constant(0), 0x28, 2, ...encodeUnsigned(address)];
const store = (address: number, value: Code): Code => [
  ...constant(0),
  ...value,
  0x36,
  2,
  ...encodeUnsigned(address),
];
const when = (condition: Code, ...steps: Code[]): Code => [...condition, 0x04, 0x40, ...steps.flat(), END];
const repeatWhile = (condition: Code, ...steps: Code[]): Code => [
  0x03,
  0x40,
  ...steps.flat(),
  ...condition,
  0x0d,
  0,
  END,
];
const operator =
  (opcode: number) =>
  (left: Code, right: Code): Code => [...left, ...right, opcode];
const [above, atMost, add, subtract, multiply, divide, and, shiftLeft, shiftRight] = [
  0x4b, 0x4d, 0x6a, 0x6b, 0x6c, 0x6e, 0x71, 0x74, 0x76,
].map(operator);
const [above64, add64] = [0x56, 0x7c].map(operator);
const widen = (value: Code): Code => [...value, 0xad];
const END = 0x0b;
const RETURN = 0x0f;
const DROP = 0x1a;

const [ADDRESS, OFFSET, WIDTH, GRANULE, LAST_GRANULE] = [0, 1, 2, 3, 4];
const [PAGES, OLD_SIZE] = [0, 1];

/** With the engine's own message. */
const TRAP = [...load(2 ** 32 - 1), DROP];
const START = add(get(ADDRESS), get(OFFSET));

const endsAbove = (limit: Code): Code =>
  above64(add64(add64(widen(get(ADDRESS)), widen(get(OFFSET))), widen(get(WIDTH))), widen(limit));

/** Traps unless the access lies inside the module's memory. */
const CHECK_BOUNDS = when(endsAbove(load(SIZE_ADDRESS)), TRAP);

/** Traps, and says where, unless each granule of the access has `flag`. */
function checkPages(flag: number): Code {
  const flags = [...get(GRANULE), 0x2d /* i32.load8_u */, 0, ...encodeUnsigned(PAGE_FLAGS_ADDRESS)];
  const granuleStart = shiftLeft(get(GRANULE), constant(GRANULE_SHIFT));
  const firstBadByte = [...granuleStart, ...START, ...above(granuleStart, START), 0x1b /* select */];
  return when(
    get(WIDTH),
    when(endsAbove(constant(PAGED_BYTES)), store(FAULT_ADDRESS, START), TRAP),
    [...shiftRight(START, constant(GRANULE_SHIFT)), ...set(GRANULE)],
    repeatWhile(
      above(add(START, get(WIDTH)), granuleStart),
      when([...and(flags, constant(flag)), 0x45 /* i32.eqz */], store(FAULT_ADDRESS, firstBadByte), TRAP),
      [...add(get(GRANULE), constant(1)), ...set(GRANULE)],
    ),
  );
}

const MARK_DIRTY = [
  [...shiftRight(add(get(ADDRESS), get(OFFSET)), constant(GRANULE_SHIFT)), ...set(GRANULE)],
  [
    ...shiftRight(add(add(get(ADDRESS), get(OFFSET)), get(WIDTH)), constant(GRANULE_SHIFT)),
    ...set(LAST_GRANULE),
  ],
  repeatWhile(
    atMost(get(GRANULE), get(LAST_GRANULE)),
    [...get(GRANULE), ...constant(DIRTY), 0x3a /* i32.store8 */, 0, ...encodeUnsigned(DIRTY_MAP_ADDRESS)],
    [...add(get(GRANULE), constant(1)), ...set(GRANULE)],
  ),
].flat();

const REFUSE = [...store(REFUSED_ADDRESS, constant(1)), ...constant(-1), RETURN];
const REQUEST_NUMBER = subtract(load(REQUESTS_ADDRESS), constant(1));

const GROW = [
  when(
    get(PAGES),
    store(REQUESTS_ADDRESS, add(load(REQUESTS_ADDRESS), constant(1))),
    when(above(load(REFUSED_COUNT_ADDRESS), subtract(REQUEST_NUMBER, load(FIRST_REFUSED_ADDRESS))), REFUSE),
  ),
  [...load(SIZE_ADDRESS), ...set(OLD_SIZE)],
  when(above(get(PAGES), divide(subtract(load(LIMIT_ADDRESS), get(OLD_SIZE)), constant(PAGE_BYTES))), REFUSE),
  store(SIZE_ADDRESS, add(get(OLD_SIZE), multiply(get(PAGES), constant(PAGE_BYTES)))),
  divide(get(OLD_SIZE), constant(PAGE_BYTES)),
].flat();

const [NOT_EQUAL, TIMED_OUT] = [1, 2];

/**
 * Stands in for a wait at the address on the stack, which the engine allows only on a shared memory. No other thread
 * could end it: it times out at once, or, with a negative timeout, never ends.
 */
function waitAlone(width: number, offset: number, expected: Code, timeout: Code): Code {
  const [atomicLoad, equals] = width === 4 ? [0x10, 0x46] : [0x11, 0x51];
  const isEndless = [...timeout, 0x42, 0, 0x53 /* i64.lt_s */];
  return [
    [0xfe, atomicLoad, Math.log2(width), ...encodeUnsigned(offset)],
    [...expected, equals, 0x04 /* if */, i32],
    [...repeatWhile(isEndless), ...constant(TIMED_OUT)],
    [0x05 /* else */, ...constant(NOT_EQUAL), END],
  ].flat();
}

function defineFunction(paramCount: number, localCount: number, code: Code): { type: Code; body: Code } {
  return {
    type: [TYPE.function, paramCount, ...Array<number>(paramCount).fill(i32), 1, i32],
    body: [1, localCount, i32, ...code, END],
  };
}

/** How a module is rewritten. */
export interface Form {
  /** Accesses are checked against the page flags, and not against the size. */
  readonly paged?: boolean;
  /** Before a store to the watched byte, `write` calls the first entry of an added table. */
  readonly watched?: boolean;
}

const [READ_GUARD, WRITE_GUARD, GROW_GUARD] = [0, 1, 2];

/** `read` and `write` are (address, offset, width) => address; `grow` stands in for memory.grow. */
export function guardFunctions(
  { paged, watched }: Form,
  firstType: number,
  addedTable: number,
): { type: Code; body: Code }[] {
  const check = (flag: number): Code => (paged ? checkPages(flag) : CHECK_BOUNDS);
  const typeOfGrow = encodeUnsigned(firstType + GROW_GUARD);
  const announce = when(
    above(get(WIDTH), subtract(subtract(constant(-1), load(WATCHED_ADDRESS)), START)),
    [...constant(0), ...constant(0), 0x11 /* call_indirect */, ...typeOfGrow, ...encodeUnsigned(addedTable)],
    [DROP],
  );
  return [
    defineFunction(3, 1, [...check(PAGE_FLAGS.read), ...get(ADDRESS)]),
    defineFunction(3, 2, [
      ...check(PAGE_FLAGS.write),
      ...MARK_DIRTY,
      ...(watched ? announce : []),
      ...get(ADDRESS),
    ]),
    defineFunction(1, 1, GROW),
  ];
}

const ZEROS = new Map<number, Code>([
  [i32, constant(0)],
  [i64, [0x42, 0]],
  [f32, [0x43, ...new Uint8Array(4)]],
  [f64, [0x44, ...new Uint8Array(8)]],
  [v128, [0xfd, 12, ...new Uint8Array(16)]],
]);
const SCRATCH_TYPES = [...ZEROS.keys()];

/** Two variables of each type hold an instruction's other operands while its address is checked. */
export const SCRATCH_GLOBALS = [...ZEROS].flatMap(([type, zero]) =>
  Array<Code>(2).fill([type, 1, ...zero, END]),
);

/** Gives the code that goes before an instruction, or in its place, once the above have these first indices. */
export function guardWriter(
  firstFunction: number,
  firstGlobal: number,
): (instruction: Instruction) => { code: Code; replaces?: boolean } {
  const [read, write, grow] = [READ_GUARD, WRITE_GUARD, GROW_GUARD].map((index) =>
    call(firstFunction + index),
  );
  const scratch = (type: number, slot: number): Code =>
    encodeUnsigned(firstGlobal + 2 * SCRATCH_TYPES.indexOf(type) + slot);
  const save = (type: number, slot: number): Code => [0x24, ...scratch(type, slot)];
  const restore = (type: number, slot: number): Code => [0x23, ...scratch(type, slot)];
  const beneath = (operands: readonly number[], ...guard: Code[]): Code =>
    [...operands.map(save).reverse(), ...guard, ...operands.map(restore)].flat();
  // The last operand of a bulk instruction is its length.
  const bulk = [...constant(0), ...restore(i32, 1)];

  return (instruction) => {
    switch (instruction.type) {
      case 'access': {
        const { operands, offset, width, writes } = instruction;
        return { code: beneath(operands, constant(offset), constant(width), writes ? write : read) };
      }
      case 'wait': {
        const { operands, offset, width } = instruction;
        const [expected, timeout] = operands.map(restore);
        const guard = [...operands.map(save).reverse(), constant(offset), constant(width), read].flat();
        return { code: [...guard, ...waitAlone(width, offset, expected, timeout)], replaces: true };
      }
      case 'fill':
        return { code: beneath([i32, i32], bulk, write) };
      case 'copy':
        return { code: beneath([i32, i32], restore(i32, 0), bulk, read, [DROP], bulk, write) };
      case 'size':
        return { code: divide(load(SIZE_ADDRESS), constant(PAGE_BYTES)), replaces: true };
      case 'grow':
        return { code: grow, replaces: true };
      case 'panic':
        return { code: store(PANIC_ADDRESS, get(instruction.local)) };
      case 'constant':
        return { code: [] };
    }
  };
}
