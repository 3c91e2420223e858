/**
 * The bytes written into live blocks: an arithmetic sequence of 32-bit words, entered at a point that depends
 * on the block's serial, so that a shifted or stale copy shows. One bit of each byte is set, so zeroing shows.
 *
 * Short spans are computed word by word; long ones are copied from a table and compared with it natively.
 */
const STEP = 0x9e3779b1 | 0;
const NEVER_ZERO = 0x10101010;
/** A prime number of words, so that no shift by a power of two lines the pattern up with itself. */
const PERIOD_WORDS = 16381;
const PERIOD = 4 * PERIOD_WORDS;
const NATIVE_FROM = 384;

const TABLE = Buffer.alloc(2 * PERIOD + 4);
for (let i = 0; 4 * i < TABLE.length; i++) TABLE.writeInt32LE(Math.imul(i, STEP) | NEVER_ZERO, 4 * i);
const TABLE_BUFFER = TABLE.buffer;
const ZEROS = Buffer.alloc(PERIOD);

/**
 * Does its job on bytes `from` (a multiple of 4) to `to` of a block that lies at `at` in `view`.
 * Gives an offending offset, or -1.
 */
export type SpanJob = (view: DataView, at: number, serial: number, from: number, to: number) => number;

/** Both operands are narrowed first, or V8 adds them as doubles, which is several times slower. */
function nextWord(word: number): number {
  return ((word | 0) + (STEP | 0)) | 0;
}

function tableIndex(serial: number, offset: number): number {
  return 4 * (Math.imul(serial, 6257) & 0x1fff) + (offset < PERIOD ? offset : offset % PERIOD);
}

export function patternByte(serial: number, offset: number): number {
  return TABLE[tableIndex(serial, offset)];
}

/** Where the period that holds `offset` ends, or `to` if that is sooner. */
function periodEnd(offset: number, to: number): number {
  return Math.min(to, offset - (offset % PERIOD) + PERIOD);
}

/** Making an array over a buffer takes longer than copying a few hundred bytes, so each view gets one for good. */
const arrays = new WeakMap<DataView, Uint8Array>();

function bytesOf(view: DataView): Uint8Array {
  let bytes = arrays.get(view);
  if (bytes === undefined) {
    bytes = new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
    arrays.set(view, bytes);
  }
  return bytes;
}

function isShort(from: number, to: number): boolean {
  return to - from < NATIVE_FROM && to <= PERIOD;
}

export const paintSpan: SpanJob = (view, at, serial, from, to) => {
  if (!isShort(from, to)) return paintLong(view, at, serial, from, to);
  let word = Math.imul(tableIndex(serial, from) >> 2, STEP);
  let address = at + from;
  for (const last = at + to - 4; address <= last; address += 4) {
    view.setInt32(address, word | NEVER_ZERO, true);
    word = nextWord(word);
  }
  for (word |= NEVER_ZERO; address < at + to; address++, word >>= 8) view.setUint8(address, word);
  return -1;
};

const paintLong: SpanJob = (view, at, serial, from, to) => {
  for (let offset = from; offset < to; offset = periodEnd(offset, to)) {
    const length = periodEnd(offset, to) - offset;
    bytesOf(view).set(new Uint8Array(TABLE_BUFFER, tableIndex(serial, offset), length), at + offset);
  }
  return -1;
};

export const damageInSpan: SpanJob = (view, at, serial, from, to) => {
  if (!isShort(from, to)) return firstDifference(view, at, from, to, TABLE, tableIndex(serial, 0));
  let word = Math.imul(tableIndex(serial, from) >> 2, STEP);
  let address = at + from;
  for (const last = at + to - 4; address <= last; address += 4) {
    if (view.getInt32(address, true) !== (word | NEVER_ZERO)) break;
    word = nextWord(word);
  }
  for (word |= NEVER_ZERO; address < at + to; address++, word >>= 8) {
    if (view.getUint8(address) !== (word & 0xff)) return address - at;
  }
  return -1;
};

export const nonZeroInSpan: SpanJob = (view, at, _serial, from, to) => {
  if (!isShort(from, to)) return firstDifference(view, at, from, to, ZEROS, 0);
  const address = firstByteOtherThan(0, view, at + from, at + to);
  return address < 0 ? -1 : address - at;
};

function firstDifference(
  view: DataView,
  at: number,
  from: number,
  to: number,
  table: Buffer,
  entry: number,
): number {
  const bytes = bytesOf(view);
  for (let offset = from; offset < to; offset = periodEnd(offset, to)) {
    const start = at + offset;
    const end = at + periodEnd(offset, to);
    const index = entry + (offset % PERIOD);
    if (table.compare(bytes, start, end, index, index + end - start) !== 0)
      return offset + bytes.subarray(start, end).findIndex((byte, i) => byte !== table[index + i]);
  }
  return -1;
}

export function firstByteOtherThan(byte: number, view: DataView, from: number, to: number): number {
  const isLong = to - from >= NATIVE_FROM && view.getUint8(from) === byte;
  // Bytes that equal their neighbours are all the same.
  if (
    isLong &&
    Buffer.compare(bytesOf(view).subarray(from, to - 1), bytesOf(view).subarray(from + 1, to)) === 0
  )
    return -1;
  const word = Math.imul(byte, 0x01010101);
  let address = from;
  while (address + 4 <= to && view.getInt32(address, true) === word) address += 4;
  for (; address < to; address++) if (view.getUint8(address) !== byte) return address;
  return -1;
}
