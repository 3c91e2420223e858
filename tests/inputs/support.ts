import fc from 'fast-check';
import { InputError } from '../../src/input-error.js';

/** Fixed unless ALLOCFUZZ_SEED and ALLOCFUZZ_RUNS ask for another or a longer search. */
export function seeded(runs: number) {
  const { ALLOCFUZZ_SEED: seed, ALLOCFUZZ_RUNS: more } = process.env;
  return { seed: Number(seed) || 1, numRuns: Math.max(runs, Number(more) || 0) };
}

const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xff].map((byte) => Buffer.of(byte));

/** A valid file after a few edits: bytes overwritten, inserted or deleted, or the end cut off. */
export function mutated(valid: fc.Arbitrary<Buffer>, pieces: Buffer[] = EDGE_BYTES) {
  const edit = fc.record({
    // Without noBias, most edits would fall on the file's first bytes.
    at: fc.noBias(fc.nat()),
    how: fc.noBias(fc.constantFrom(...Array(8).fill('overwrite'), 'insert', 'delete', 'cut')),
    piece: fc.oneof(fc.constantFrom(...pieces), fc.uint8Array({ minLength: 1, maxLength: 2 })),
  });
  return fc.tuple(valid, fc.array(edit, { minLength: 1, maxLength: 4 })).map(([file, edits]) =>
    edits.reduce((bytes, { at, how, piece }) => {
      const start = at % (bytes.length + 1);
      const rest = { overwrite: piece.length, delete: piece.length, insert: 0, cut: bytes.length }[how];
      const added = how === 'overwrite' || how === 'insert' ? [piece] : [];
      return Buffer.concat([bytes.subarray(0, start), ...added, bytes.subarray(start + rest)]);
    }, file),
  );
}

/** Holds `read` to giving a result or an InputError for every input, and counts each. */
export async function readOrRefused(inputs: fc.Arbitrary<Buffer>, read, runs: number) {
  const counts = { read: 0, refused: 0 };
  const property = fc.asyncProperty(inputs, async (bytes) => {
    try {
      await read(Buffer.from(bytes));
      counts.read++;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      counts.refused++;
    }
  });
  await fc.assert(property, seeded(runs));
  return counts;
}
