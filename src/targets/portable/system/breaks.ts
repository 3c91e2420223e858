import { type AddressSpace, MIB, PAGE, pageUp } from './address-space.js';
import type { Budget } from './budget.js';

/** As with the kernel's break, whole pages up to `end` are accessible and new ones are zero. */
export class ProgramBreak {
  end: number;

  constructor(
    private readonly space: AddressSpace,
    private readonly budget: Budget,
    readonly start: number,
    private readonly limit: number,
  ) {
    this.end = start;
  }

  /** Gives the old end, or 0. */
  move(increment: number): number {
    const before = this.end;
    const end = before + increment;
    const isAllowed =
      end >= this.start &&
      end <= this.limit &&
      (increment <= 0 || (this.space.memory.grantRequest() && this.budget.affords(increment)));
    if (!isAllowed || !this.space.moveEnd(before, end)) return this.budget.runOut();
    this.end = end;
    return before;
  }
}

/** The lab's heap is one dirty buffer, so an access a little outside it does no harm there, nor here. */
const LAB_SLACK = PAGE;
/** The limit of a case starts where mm_init stops: in the lab, that never finds the heap full. */
const LAB_INIT_ROOM = 100 * MIB;

/** The malloc lab's model of the break. */
export class LabBreak {
  readonly start: number;
  end: number;
  private limit: number;
  private dirtiedTo: number;

  constructor(
    private readonly space: AddressSpace,
    private readonly budget: Budget,
    private readonly dirt: number,
    address: number,
  ) {
    this.dirtiedTo = address;
    this.start = this.end = address + LAB_SLACK;
    this.limit = this.start + LAB_INIT_ROOM;
    this.dirtyUpTo(this.end);
  }

  limitGrowth(bytes: number): void {
    this.limit = this.end + bytes;
  }

  empty(): void {
    this.end = this.start;
  }

  /** Gives the old end, or 0. */
  move(increment: number): number {
    const before = this.end;
    const end = before + increment;
    if (increment > 0 && !this.space.memory.grantRequest()) return this.budget.runOut();
    if (increment < 0 || end > this.limit || !this.dirtyUpTo(end)) return this.budget.runOut();
    this.end = end;
    return before;
  }

  private dirtyUpTo(address: number): boolean {
    const { space, dirtiedTo } = this;
    const end = pageUp(address + LAB_SLACK);
    if (end <= dirtiedTo) return true;
    if (!space.moveEnd(dirtiedTo, end)) return false;
    space.memory.write(dirtiedTo, end - dirtiedTo).fill(this.dirt);
    this.dirtiedTo = end;
    return true;
  }
}
