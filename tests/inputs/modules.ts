/** Writes small modules byte by byte, sharing no code with the parser that they test. */

export const [I32, I64, F32, F64, V128, FUNCREF, EXTERNREF] = [0x7f, 0x7e, 0x7d, 0x7c, 0x7b, 0x70, 0x6f];

export const unsigned = (value: number) =>
  value < 128 ? [value] : [(value % 128) + 128, ...unsigned(Math.floor(value / 128))];

export function signed(given: number | bigint) {
  const value = BigInt(given);
  const low = Number(value & 127n);
  return value >= -64n && value < 64n ? [low] : [low + 128, ...signed(value >> 7n)];
}

export const i32 = (value: number) => [0x41, ...signed(value | 0)];
export const i64 = (value: number | bigint) => [0x42, ...signed(value)];
export const vector = (items) => [...unsigned(items.length), ...items.flat()];
export const name = (text: string) => vector([...Buffer.from(text)]);
export const section = (id: number, content: number[]) => [id, ...vector(content)];

/**
 * `functions` maps the name of each export to its code and signature. Type 0 is (i32) => nothing, for a tag. The
 * memory has one page, can grow to three, and is exported.
 */
export function moduleOf(functions, { shared = false, imports = [], after = [] } = {}) {
  const all = Object.values(functions);
  const types = all.map(({ params = [], results = [] }) => [0x60, ...vector(params), ...vector(results)]);
  const exported = Object.keys(functions).map((each, index) => [...name(each), 0, ...unsigned(index)]);
  return Buffer.from([
    ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    ...section(1, vector([[0x60, 1, I32, 0], ...types])),
    ...section(2, vector(imports.map((what, index) => [...name('env'), ...name(`i${index}`), ...what]))),
    ...section(3, vector(all.map((_, index) => unsigned(index + 1)))),
    ...section(5, vector([[shared ? 3 : 1, 1, 3]])),
    ...section(7, vector([...exported, [...name('memory'), 2, 0]])),
    ...section(12, [1]),
    ...section(
      10,
      vector(
        all.map(({ code, locals = [] }) =>
          vector([...vector(locals.map((type) => [1, type])), ...code, 0x0b]),
        ),
      ),
    ),
    ...section(11, vector([[1, ...name('bytes for memory.init')]])),
    ...after,
  ]);
}
