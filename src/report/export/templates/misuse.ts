import { type Allocator, type Block, beginCall, endable, fail, liveBlockOver, run } from './checks.js';
import { ALIGNMENT } from './generated.js';

let victim: Block | undefined;

export function chooseVictim(name: string): void {
  victim = endable(name);
}

/** Memory that has been handed out again cannot be misused as freed memory. */
function deadVictim(): Block | undefined {
  return victim && !liveBlockOver(victim) ? victim : undefined;
}

/** Each misuse gives whether the allocator has had its chance to notice. */
export function interiorFree(allocator: Allocator, offset: number): boolean {
  if (victim) allocator.free(victim.ptr + offset, victim.size, victim.align);
  return victim !== undefined;
}

export function doubleFree(allocator: Allocator): boolean {
  return deadVictim() !== undefined && interiorFree(allocator, 0);
}

export function foreignFree(allocator: Allocator, offset: number): boolean {
  const end = run.instance.heap?.end ?? 0;
  allocator.free(Math.ceil((end + offset) / ALIGNMENT) * ALIGNMENT, ALIGNMENT, ALIGNMENT);
  return true;
}

export function overrun(allocator: Allocator): boolean {
  if (victim) run.instance.bytes()[victim.ptr + victim.usable] ^= 0xff;
  return interiorFree(allocator, 0);
}

export function underrun(allocator: Allocator): boolean {
  if (victim) run.instance.bytes()[victim.ptr - 1] ^= 0xff;
  return interiorFree(allocator, 0);
}

export function writeAfterFree(allocator: Allocator, offset: number): boolean {
  const block = deadVictim();
  if (!block) return false;
  const address = block.ptr + offset;
  run.instance.bytes()[address] ^= 0xff;
  allocator.check?.();
  for (let attempt = 0; attempt < 4096; attempt++) {
    const ptr = allocator.malloc(block.size);
    if (!ptr) break;
    if (ptr <= address && address < ptr + block.size) return true;
    // The frees push the block out of any quarantine.
    if (attempt % 2 === 1) allocator.free(ptr, block.size, ALIGNMENT);
  }
  return allocator.check !== undefined;
}

/** Commits a misuse on purpose. The allocator must throw, at the latest in its check. */
export function expectError(misuse: (allocator: Allocator, offset: number) => boolean, offset: number): void {
  const allocator = beginCall(misuse.name, victim?.name);
  try {
    if (!misuse(allocator, offset)) return;
    allocator.check?.();
  } catch {
    return;
  }
  fail('undetected-misuse', 'the allocator raised no error');
}
