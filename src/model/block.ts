/** One block that the allocator handed out, as it was when this was made. */
export class Block {
  constructor(
    readonly id: number,
    readonly ptr: number,
    readonly size: number,
    readonly usable: number,
    readonly align: number,
    /** Counts allocations within a case. It seeds the canary and orders blocks by age. */
    readonly serial: number,
    /** Whether the canary covers every byte, or samples a large block. */
    readonly dense: boolean,
  ) {}

  /** An empty block still owns its address. */
  get end(): number {
    return this.ptr + (this.usable || 1);
  }
}

export function overlap(one: Block, other: Block): boolean {
  return one.ptr < other.end && other.ptr < one.end;
}

const FIELDS = 4;
/** The last field holds the serial, the alignment's exponent and `dense`. */
const SERIAL_UNIT = 64;

/** Blocks by id, as plain numbers: a hundred thousand objects would keep the garbage collector and cache busy. */
export class BlockTable {
  /** Where each id's fields start in `numbers`; 0 for no block. Places are used again, to keep the table small. */
  private readonly places = [0];
  /** The first place is never used. Its fractions make this an array of doubles from the start. */
  private readonly numbers = [0.5, 0.5, 0.5, 0.5];
  /** The free places form a list through their first field. */
  private freePlace = 0;

  has(id: number): boolean {
    return id < this.places.length && this.places[id] !== 0;
  }

  /** -1 if there is no such block. */
  serialOf(id: number): number {
    return this.has(id) ? (this.numbers[this.places[id] + 3] / SERIAL_UNIT) | 0 : -1;
  }

  get(id: number): Block | undefined {
    if (!this.has(id)) return undefined;
    const { numbers } = this;
    const at = this.places[id];
    const flags = numbers[at + 3] & (SERIAL_UNIT - 1);
    const serial = (numbers[at + 3] / SERIAL_UNIT) | 0;
    return new Block(
      id,
      small(numbers[at]),
      small(numbers[at + 1]),
      small(numbers[at + 2]),
      1 << (flags >> 1),
      serial,
      (flags & 1) === 1,
    );
  }

  /** The id must not be in use. */
  add({ id, ptr, size, usable, align, serial, dense }: Block): void {
    while (id >= this.places.length) this.places.push(0);
    const at = this.takePlace();
    const { numbers } = this;
    this.places[id] = at;
    numbers[at] = ptr;
    numbers[at + 1] = size;
    numbers[at + 2] = usable;
    numbers[at + 3] = serial * SERIAL_UNIT + 2 * (31 - Math.clz32(align)) + (dense ? 1 : 0);
  }

  delete(id: number): void {
    this.numbers[this.places[id]] = this.freePlace;
    this.freePlace = this.places[id];
    this.places[id] = 0;
  }

  private takePlace(): number {
    const place = this.freePlace;
    if (place === 0) return this.numbers.push(0, 0, 0, 0) - FIELDS;
    this.freePlace = this.numbers[place] | 0;
    return place;
  }
}

/** The same number, as the small integer that V8 need not box, where it fits. */
export function small(value: number): number {
  return value < 2 ** 31 ? value | 0 : value;
}
