/** The checker's record of one block that the allocator handed out. */
export class Block {
  live = true;
  /** The neighbours by address, among live blocks. */
  lower: Block | undefined = undefined;
  higher: Block | undefined = undefined;

  constructor(
    readonly id: number,
    readonly ptr: number,
    readonly size: number,
    readonly usable: number,
    readonly align: number,
    /** Counts allocations within a case. It seeds the canary and orders blocks against marks. */
    readonly serial: number,
    /** Whether the canary covers every byte, or samples a large block. */
    readonly dense: boolean,
  ) {}

  /** An empty block still owns its address. */
  get end(): number {
    return this.ptr + (this.usable || 1);
  }
}
