import {
  ALIGNMENT,
  DIRT,
  INSPECT_EVERY,
  inspect,
  LIFO,
  mayEnd,
  openAllocator,
  PAINTED_BYTES,
  REALLOC_ZERO_FREES,
} from './generated.js';

export interface Allocator {
  malloc(size: number): number | null;
  free(ptr: number, size: number, align: number): void;
  realloc(ptr: number, size: number, oldSize: number, align: number): number | null;
  calloc(count: number, size: number): number | null;
  alignedAlloc(align: number, size: number): number | null;
  usableSize?(ptr: number): number;
  reset(): void;
  mark(): unknown;
  release(mark: unknown): void;
  grow(bytes: number): void;
  stats(): Record<string, number | undefined>;
  walk(): Iterable<{ offset: number; size: number; free: boolean }>;
  check?(): void;
}

export interface Instance {
  allocator: Allocator;
  /** All of memory. Pointers are offsets into it. */
  bytes(): Uint8Array;
  /** A heap that we handed over, between dirty guard bytes. */
  heap?: { guardStart: number; base: number; end: number; guardEnd: number };
}

export interface Block {
  name: string;
  ptr: number;
  size: number;
  usable: number;
  align: number;
  serial: number;
}

/** The allocator under test, and how far it has come. */
export const run = {
  instance: {} as Instance,
  /** Oldest first. */
  live: new Map<string, Block>(),
  marks: [] as { name: string; token: unknown; serial: number }[],
  /** Of all the blocks ever handed out. */
  span: { start: Number.POSITIVE_INFINITY, end: 0 },
  nextSerial: 0,
  calls: 0,
  call: 'start()',
  refused: false,
};

export function fail(kind: string, problem: string): never {
  throw new Error(`${kind}: at call ${run.calls}, ${run.call}: ${problem}`);
}

/** Ends the run early, with no fault found. */
export class Passed extends Error {}

export function start(): void {
  Object.assign(run, { live: new Map(), marks: [], nextSerial: 0, calls: 0, call: 'start()' });
  const instance = openAllocator();
  if (!instance) throw new Passed('the allocator declines this heap');
  run.instance = instance;
}

export function beginCall(call: string, name = ''): Allocator {
  run.call = `${call}(${name})`;
  run.calls++;
  return run.instance.allocator;
}

function endCall(refused = false): void {
  run.refused = refused;
  if (run.calls % INSPECT_EVERY === 0) inspect();
}

export function holds(ptr: number, size: number): boolean {
  const { base, end } = run.instance.heap ?? { base: 0, end: run.instance.bytes().length };
  return Number.isInteger(ptr) && ptr >= base && ptr + size <= end;
}

export function checkGuards(): void {
  const { heap, bytes } = run.instance;
  if (!heap) return;
  for (const [from, to] of [
    [heap.guardStart, heap.base],
    [heap.end, heap.guardEnd],
  ]) {
    const offset = bytes()
      .subarray(from, to)
      .findIndex((byte) => byte !== DIRT);
    if (offset >= 0) fail('canary', `the guard byte at ${from + offset}, outside the heap, changed`);
  }
}

/** Differs from block to block and from byte to byte, and is never 0. */
function pattern(serial: number, offset: number): number {
  const word = Math.imul(serial + 1, 0x85ebca6b) + Math.imul(offset >>> 2, 0x9e3779b1);
  return ((word | 0x10101010) >>> (8 * (offset & 3))) & 0xff;
}

function bytesAt(ptr: number, length: number): Uint8Array {
  return run.instance.bytes().subarray(ptr, ptr + Math.min(length, PAINTED_BYTES));
}

/** Where the first `length` bytes of a block should now be at `ptr`. */
function checkPattern(kind: string, { name, serial }: Block, ptr: number, length: number): void {
  const bytes = bytesAt(ptr, length);
  for (let i = 0; i < bytes.length; i++) {
    const expected = pattern(serial, i);
    if (bytes[i] !== expected)
      fail(kind, `byte ${i} of ${name}, at ${ptr + i}, is ${bytes[i]}, not ${expected}`);
  }
}

function checkBlock(block: Block): void {
  checkPattern('canary', block, block.ptr, block.usable);
}

export function checkLiveBlocks(): void {
  for (const block of run.live.values()) {
    checkBlock(block);
    const usable = run.instance.allocator.usableSize?.(block.ptr) ?? block.usable;
    const beyond = { ...block, ptr: endOf(block), usable: block.ptr + usable - endOf(block) };
    if (!(usable >= block.size && holds(block.ptr, usable)) || (beyond.usable > 0 && liveBlockOver(beyond))) {
      fail('usable-size', `${usable} bytes of ${block.name} are now said to be usable`);
    }
  }
}

function paint({ ptr, usable, serial }: Block): void {
  const bytes = bytesAt(ptr, usable);
  for (let i = 0; i < bytes.length; i++) bytes[i] = pattern(serial, i);
}

/** An empty block still owns its address. */
export function endOf({ ptr, usable }: Block): number {
  return ptr + (usable || 1);
}

export function liveBlockOver(block: Block): Block | undefined {
  for (const other of run.live.values())
    if (block.ptr < endOf(other) && other.ptr < endOf(block)) return other;
  return undefined;
}

function isServed(result: number | null): result is number {
  return result !== null && result !== 0;
}

/** Checks where a new block lies and adds it to the live ones. */
function admit(name: string, ptr: number, size: number, align: number): Block {
  if (!holds(ptr, size)) fail('out-of-bounds', `${size} bytes at ${ptr} are not inside the heap`);
  if (ptr % ALIGNMENT !== 0) fail('misaligned', `${ptr} is not a multiple of ${ALIGNMENT}`);
  const { allocator } = run.instance;
  const usable = allocator.usableSize ? allocator.usableSize(ptr) : size;
  if (!Number.isInteger(usable) || usable < size)
    fail('usable-size', `${usable} bytes are usable, of ${size}`);
  if (!holds(ptr, usable)) fail('out-of-bounds', `${usable} usable bytes at ${ptr} leave the heap`);
  const block = { name, ptr, size, usable, align, serial: run.nextSerial++ };
  const other = liveBlockOver(block);
  if (other)
    fail('overlap', `${usable} bytes at ${ptr} overlap ${other.name}, ${other.usable} at ${other.ptr}`);
  run.live.set(name, block);
  run.span = { start: Math.min(run.span.start, ptr), end: Math.max(run.span.end, endOf(block)) };
  return block;
}

export function isNewest(block: Block): boolean {
  return block === [...run.live.values()].pop();
}

export function olderThanAMark(block: Block): boolean {
  return run.marks.some((mark) => block.serial < mark.serial);
}

/** The block, if it is live and may be freed now. Calls on any other are left out. */
export function endable(name: string): Block | undefined {
  const block = run.live.get(name);
  return block && mayEnd(block) ? block : undefined;
}

export function callMalloc(name: string, size: number): void {
  if (run.live.has(name)) return;
  const ptr = beginCall('malloc', name).malloc(size);
  if (isServed(ptr)) paint(admit(name, ptr, size, ALIGNMENT));
  endCall(!ptr);
}

export function callCalloc(name: string, count: number, size: number): void {
  if (run.live.has(name)) return;
  const ptr = beginCall('calloc', name).calloc(count, size);
  if (isServed(ptr)) {
    const block = admit(name, ptr, count * size, ALIGNMENT);
    const offset = bytesAt(ptr, block.size).findIndex((byte) => byte !== 0);
    if (offset >= 0) fail('calloc-dirty', `byte ${offset}, at ${ptr + offset}, is not 0`);
    paint(block);
  }
  endCall(!ptr);
}

export function callAlignedAlloc(name: string, align: number, size: number): void {
  if (run.live.has(name)) return;
  const ptr = beginCall('alignedAlloc', name).alignedAlloc(align, size);
  if (isServed(ptr)) {
    paint(admit(name, ptr, size, align));
    if (ptr % align !== 0) fail('misaligned', `${ptr} is not a multiple of ${align}`);
  }
  endCall(!ptr);
}

export function callRealloc(name: string, size: number): void {
  const old = endable(name);
  if (!old) return;
  const allocator = beginCall('realloc', name);
  checkBlock(old);
  const ptr = allocator.realloc(old.ptr, size, old.size, old.align);
  if (isServed(ptr) || (size === 0 && REALLOC_ZERO_FREES)) run.live.delete(name);
  else checkBlock(old);
  if (isServed(ptr)) {
    const block = admit(name, ptr, size, old.align);
    checkPattern('realloc-content', old, ptr, Math.min(old.size, size));
    paint(block);
  }
  endCall(!ptr);
}

export function callFree(name: string): void {
  const block = endable(name);
  if (!block) return;
  const allocator = beginCall('free', name);
  checkBlock(block);
  allocator.free(block.ptr, block.size, block.align);
  run.live.delete(name);
  endCall();
}

function forgetSince(serial: number): void {
  for (const block of run.live.values()) {
    if (block.serial < serial) continue;
    checkBlock(block);
    run.live.delete(block.name);
  }
}

export function callReset(): void {
  const allocator = beginCall('reset');
  forgetSince(0);
  run.marks = [];
  allocator.reset();
  endCall();
}

export function callMark(name: string): void {
  run.marks.push({ name, token: beginCall('mark', name).mark(), serial: run.nextSerial });
  endCall();
}

export function callRelease(name: string): void {
  const index = run.marks.findIndex((mark) => mark.name === name);
  if (index < 0) return;
  const allocator = beginCall('release', name);
  const [mark] = run.marks.splice(index);
  forgetSince(mark.serial);
  allocator.release(mark.token);
  endCall();
}

export function releaseMarks(): void {
  if (run.marks.length > 0) callRelease(run.marks[0].name);
}

export function callGrow(bytes: number): void {
  const allocator = beginCall('grow');
  checkGuards();
  if (run.instance.heap) run.instance.heap.end += bytes;
  allocator.grow(bytes);
  endCall();
}

export function freeBlocks(): void {
  const names = [...run.live.keys()];
  for (const name of LIFO ? names.reverse() : names) callFree(name);
}
