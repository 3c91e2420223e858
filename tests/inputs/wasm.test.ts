import fc from 'fast-check';
import { expect, test } from 'vitest';
import { finishesWithin } from '../../src/engine/guard.js';
import { findEntryPoints } from '../../src/targets/wasm/entry-points.js';
import { Host } from '../../src/targets/wasm/host.js';
import { instantiate } from '../../src/targets/wasm/instantiate.js';
import { LinearMemory } from '../../src/targets/wasm/memory.js';
import { compileProgram, watchedForm } from '../../src/targets/wasm/program.js';
import {
  EXTERNREF,
  F32,
  F64,
  FUNCREF,
  I32,
  I64,
  i32,
  i64,
  moduleOf,
  name,
  section,
  unsigned,
  V128,
  vector,
} from './modules.js';
import { mutated, readOrRefused, seeded } from './support.js';

const PAGE = 65536;
const memory = new LinearMemory();

async function rewritten(bytes) {
  const program = await compileProgram('test.wasm', { bytes });
  memory.reset(program.initialBytes, program.maximumBytes);
  return instantiate(program, new Host(memory));
}

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, i) => from + i);
const TYPES = [I32, I64, F32, F64, V128];
const isValid = (params, code, results) =>
  WebAssembly.validate(
    moduleOf({ f: { params, results, code: [...params.flatMap((_, i) => [0x20, i]), ...code] } }),
  );

/** Asks the engine which operands an instruction takes and what it gives, so as not to trust our own tables. */
function shapeOf(encode) {
  const above = [[], ...TYPES.map((type) => [type]), [I32, I32], [I32, I64], [I64, I64]];
  for (const hint of [0, 1, 2, 3]) {
    for (const operands of above) {
      for (const results of [[], ...TYPES.map((type) => [type])]) {
        // An operand too many would pass for a result, so the fewest are tried first.
        if (isValid([I32, ...operands], encode(hint, 0), results))
          return { operands, results, encode: (offset) => encode(hint, offset) };
      }
    }
  }
  throw new Error(`No such instruction: ${encode(0, 0)}`);
}

const accessing =
  (opcode, ...lane) =>
  (hint, offset) => [...opcode, hint, ...unsigned(offset), ...lane];
const ACCESSES = [
  ...range(0x28, 0x3e).map((opcode) => accessing([opcode])),
  ...[...range(0, 11), 92, 93].map((opcode) => accessing([0xfd, opcode])),
  ...range(84, 91).map((opcode) => accessing([0xfd, opcode], 1)),
  ...[0, ...range(0x10, 0x4e)].map((opcode) => accessing([0xfe, opcode])),
].map(shapeOf);

const constantOf = (type, bytes: Buffer) =>
  ({
    [I32]: i32(bytes.readInt32LE()),
    [I64]: i64(bytes.readBigInt64LE()),
    [F32]: [0x43, ...bytes.subarray(0, 4)],
    [F64]: [0x44, ...bytes.subarray(0, 8)],
    [V128]: [0xfd, 12, ...bytes],
  })[type];
/** JavaScript cannot be given a vector, so its halves are folded into one number. */
const FOLD_VECTOR = [0x22, 0, 0xfd, 29, 0, 0x20, 0, 0xfd, 29, 1, ...i64(3), 0x7e, 0x7c];

const address = fc
  .tuple(
    fc.constantFrom(32, 32, 4096, PAGE, PAGE, 2 * PAGE, 2 ** 32),
    fc.constantFrom(-16, -8, -8, -4, -2, -1, 0, 0, 1),
  )
  .map(([edge, distance]) => edge + distance);
const offset = fc.constantFrom(0, 0, 0, 1, 8, 4088, PAGE - 40, 2 ** 31, 2 ** 32 - 8);
const length = fc.constantFrom(0, 1, 8, 16, 17, 9000, -1);
const value = fc.oneof(
  fc.constant(Array(16).fill(0)),
  fc.noBias(fc.uint8Array({ minLength: 16, maxLength: 16 })),
);

const access = fc
  .tuple(fc.noBias(fc.constantFrom(...ACCESSES)), address, offset, value, value)
  .map(([{ operands, results, encode }, at, past, ...values]) => {
    const constants = operands.flatMap((type, i) => constantOf(type, Buffer.from(values[i])));
    const code = [...i32(at), ...constants, ...encode(past)];
    return results[0] === V128
      ? { results: [I64], locals: [V128], code: [...code, ...FOLD_VECTOR] }
      : { results, code };
  });
const bulk = fc
  .tuple(fc.constantFrom([8, 0, 0], [10, 0, 0], [11, 0]), address, fc.oneof(fc.nat(9), address), length)
  .map(([opcode, ...operands]) => ({ code: [...operands.flatMap(i32), 0xfc, ...opcode] }));
const wait = fc
  .tuple(fc.boolean(), address, offset, fc.nat(1), fc.nat(1000))
  .map(([isWide, at, past, expected, nanoseconds]) => ({
    results: [I32],
    code: [
      ...i32(at),
      ...(isWide ? i64 : i32)(expected),
      ...i64(nanoseconds),
      0xfe,
      ...(isWide ? [2, 3] : [1, 2]),
      ...unsigned(past),
    ],
  }));
const sizing = fc
  .constantFrom([0x3f, 0], ...[0, 1, 1, 3, -1].map((pages) => [...i32(pages), 0x40, 0]))
  .map((code) => ({ results: [I32], code }));
const steps = fc.array(fc.oneof({ arbitrary: access, weight: 8 }, bulk, wait, sizing), {
  minLength: 30,
  maxLength: 60,
});

/** An access that is both misaligned and out of bounds may trap for either reason, so only the trap is compared. */
function outcomeOf(call) {
  try {
    return call();
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) return 'trap';
    throw error;
  }
}

test('a rewritten module gives, writes and traps as its original does', async () => {
  const seen = { traps: 0, returns: 0 };
  const property = fc.asyncProperty(steps, fc.boolean(), async (functions, shared) => {
    const bytes = moduleOf({ ...functions }, { shared });
    const original = new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;
    const guarded = await rewritten(bytes);
    for (const index of functions.keys()) {
      const expected = outcomeOf(original[index]);
      expect(outcomeOf(guarded[index]), `function ${index}`).toBe(expected);
      seen[expected === 'trap' ? 'traps' : 'returns']++;
    }
    // The memory is used again, so this also finds a write that the last module made unnoticed.
    expect(Buffer.from(original.memory.buffer).equals(memory.read(0, memory.size))).toBe(true);
  });
  await fc.assert(property, { ...seeded(150), endOnFailure: true });
  expect(Math.min(seen.traps, seen.returns)).toBeGreaterThan(1000);
});

test('a wait with no timeout never ends, unless the value differs', async () => {
  const code = [...i32(0), 0x20, 0, ...i64(-1), 0xfe, 1, 2, 0];
  const exports = await rewritten(
    moduleOf({ wait: { params: [I32], results: [I32], code } }, { shared: true }),
  );
  expect(exports.wait(7)).toBe(1);
  expect(finishesWithin(30, () => exports.wait(0))).toBe(false);
});

const IMPORTS = [
  [1, FUNCREF, 1, 2, 2],
  [1, EXTERNREF, 1, 3, 3],
  [4, 0, 0],
];
const NAMES = section(0, [
  ...name('name'),
  ...section(1, vector([[0, ...name('core::panicking::panic_fmt')]])),
]);
const ALLOCATOR = {
  // try { throw size } catch (size) { size }, plus the sizes of both tables
  malloc: {
    params: [I32],
    results: [I32],
    code: [0x06, I32, 0x20, 0, 0x08, 0, 0x07, 0, 0x0b, 0xfc, 16, 0, 0x6a, 0xfc, 16, 1, 0x6a],
  },
  free: { params: [I32], code: [0x20, 0, ...i64(5), 0x37, 3, 8] },
};

test('a module may import tables and an exception tag', async () => {
  const exports = await rewritten(moduleOf(ALLOCATOR, { imports: IMPORTS }));
  expect(exports.malloc(100)).toBe(105);
});

test('an imported global is refused by its name', async () => {
  await expect(rewritten(moduleOf(ALLOCATOR, { imports: [...IMPORTS, [3, I32, 0]] }))).rejects.toThrow(
    'the global env.i3',
  );
});

test('a damaged module is rewritten or refused', async () => {
  const valid = fc
    .sample(steps, { seed: 1, numRuns: 6 })
    .map((functions, i) =>
      moduleOf(
        { ...ALLOCATOR, ...functions.slice(0, 4 * i) },
        { imports: IMPORTS, after: NAMES, shared: i % 2 === 0 },
      ),
    );
  const load = async (bytes) => {
    const program = await compileProgram('test.wasm', { bytes });
    watchedForm(program);
    findEntryPoints(program.binary, undefined);
  };
  const counts = await readOrRefused(mutated(fc.constantFrom(...valid)), load, 2000);
  expect(Math.min(counts.read, counts.refused)).toBeGreaterThan(50);
});
