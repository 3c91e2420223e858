import { GUARD_BYTES } from './arena.js';
import { type Block, overlap } from './block.js';
import type { HeapState } from './heap-state.js';
import { clampSize, roundUp } from './limits.js';
import type { Op } from './operation.js';
import { OPERATIONS } from './operations.js';
import { TargetFault } from './subject.js';
import { violate } from './violation.js';

const REMEMBERED_FREES = 64;
/** How many allocations may go by while waiting for a freed block to be reused. */
const REUSE_ATTEMPTS = 4096;

type OrderedState = HeapState & { mayEnd(block: Block | undefined): block is Block };

/** Knows which misuses are unambiguous now. Memory that was handed out again is never one. */
export class MisuseTargets {
  /** Recently freed blocks whose bytes nobody has owned since, oldest first. */
  dead: Block[] = [];
  /** Only the latest free is sure to be still in the hands of whatever watches freed memory. */
  private justFreed: Block | undefined;

  freed(block: Block): void {
    if (this.dead.push(block) > REMEMBERED_FREES) this.dead.shift();
    this.justFreed = block;
  }

  handedOut(block: Block): void {
    const isTaken = (dead: Block): boolean => dead.id === block.id || overlap(dead, block);
    if (this.dead.some(isTaken)) this.dead = this.dead.filter((each) => !isTaken(each));
    this.justFreed = undefined;
  }

  forget(): void {
    this.dead = [];
    this.justFreed = undefined;
  }

  find(id: number): Block | undefined {
    return this.dead.find((block) => block.id === id);
  }

  /** The address that the misuse frees or writes to; undefined if it does not apply. */
  pointerFor(op: Op, state: OrderedState): number | undefined {
    const { misuse } = OPERATIONS[op.kind];
    if (misuse === undefined || !state.allocator.free || !state.declarations.detects.includes(misuse))
      return undefined;
    if (op.kind === 'doubleFree') return this.find(op.id)?.ptr;
    if (op.kind === 'foreignFree') return foreignPointer(state);
    if (op.kind === 'writeAfterFree') {
      const block = this.justFreed;
      const address = block?.id === op.id && op.size < block.size ? block.ptr + Number(op.size) : undefined;
      return address !== undefined && state.holds(address, 1) ? address : undefined;
    }
    const block = state.live.get(op.id);
    if (!state.mayEnd(block)) return undefined;
    if (op.kind === 'interiorFree')
      return op.size > 0 && op.size < block.size ? block.ptr + Number(op.size) : undefined;
    const address = op.kind === 'overrun' ? block.ptr + block.usable : block.ptr - 1;
    return state.given || state.holds(address, 1) ? address : undefined;
  }
}

/** Aligned, and with readable bytes before it, like a pointer from another heap. */
function foreignPointer(state: HeapState): number | undefined {
  return state.given
    ? roundUp(state.regions.highestEnd + GUARD_BYTES / 2, state.declarations.alignment)
    : undefined;
}

/** Commits the misuse and gives the allocator every chance to notice. It must raise an error. */
export function commitMisuse(state: HeapState, op: Op, address: number, block: Block | undefined): void {
  const { allocator, declarations } = state;
  const writes = op.kind === 'overrun' || op.kind === 'underrun' || op.kind === 'writeAfterFree';
  if (writes) {
    const { view, origin } = state.memory.segmentAt(address);
    state.memory.willWrite?.(address, 1);
    view.setUint8(address - origin, ~view.getUint8(address - origin));
  }
  let chance = 'free()';
  state.enter();
  try {
    if (op.kind === 'writeAfterFree' && block) {
      allocator.check?.();
      if (reuse(state, block, address)) chance = 'the reuse of that memory';
      else if (allocator.check) chance = 'later allocations';
      else chance = '';
    } else if (op.kind === 'foreignFree' || !block) {
      allocator.free?.(address, clampSize(declarations.alignment, declarations), declarations.alignment);
    } else allocator.free?.(writes ? block.ptr : address, block.size, block.align);
    allocator.check?.();
  } catch (error) {
    if (error instanceof TargetFault && error.kind === 'hang') throw error;
    chance = '';
  }
  state.leave();
  if (chance === '') return;
  const chances = allocator.check ? `${chance} or check()` : chance;
  const declared = `the target declares that it detects '${OPERATIONS[op.kind].misuse}'`;
  violate(
    'undetected-misuse',
    `${state.call}, at ${state.at(address)}, raised no error in ${chances}; ${declared}`,
    {
      site: op.kind,
      range: { start: address, end: address + 1 },
    },
  );
}

/** Allocates until `address` is handed out again. Frees in between push it out of any quarantine. */
function reuse({ allocator, declarations }: HeapState, { size }: Block, address: number): boolean {
  for (let attempt = 0; attempt < REUSE_ATTEMPTS; attempt++) {
    const ptr = allocator.malloc(size);
    if (!ptr) return false;
    if (ptr <= address && address < ptr + size) return true;
    if (attempt % 2 === 1) allocator.free?.(ptr, size, declarations.alignment);
  }
  return false;
}
