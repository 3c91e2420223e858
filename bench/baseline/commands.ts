import assert from 'node:assert';
import fc from 'fast-check';
import type { Allocator, Target } from '../../src/contract.js';
import { type Block, GROWTH_ROOM, type Model } from './model.js';

export type Command = fc.Command<Model, Allocator>;
type Action = (model: Model, allocator: Allocator) => void;

function command(action: Action, applies: (model: Readonly<Model>) => boolean = () => true): Command {
  return {
    check: (model) => !model.misused && applies(model),
    run: (model, allocator) => {
      action(model, allocator);
      if (!model.misused) model.checkReports();
    },
  };
}

function onBlock(index: number, action: (model: Model, block: Block) => void): Command {
  return command(
    (model) => action(model, model.pick(index) as Block),
    (model) => model.pick(index) !== undefined,
  );
}

export const malloc = (size: number): Command =>
  command((model, allocator) => model.admit(allocator.malloc(size), size, model.alignment));

export const free = (index: number): Command => onBlock(index, (model, block) => model.free(block));

export const realloc = (index: number, size: number): Command =>
  onBlock(index, (model, block) => {
    assert(model.holdsCanary(block), 'canary');
    const result = model.allocator.realloc?.(block.ptr, size, block.size, block.align) ?? null;
    if (result) model.forget(block);
    else assert(model.holdsCanary(block), 'canary');
    model.admit(result, size, model.alignment, (ptr) =>
      assert(model.holdsCanary(block, ptr, Math.min(size, block.size)), 'realloc-content'),
    );
  });

const calloc = (count: number, size: number): Command =>
  command((model, allocator) =>
    model.admit(allocator.calloc?.(count, size) ?? null, count * size, model.alignment, (ptr) => {
      for (let at = 0; at < count * size; at++) assert(model.bytes[ptr + at] === 0, 'calloc-dirty');
    }),
  );

const alignedAlloc = (align: number, size: number): Command =>
  command((model, allocator) =>
    model.admit(allocator.alignedAlloc?.(align, size) ?? null, size, Math.max(align, model.alignment)),
  );

const reset = command((model, allocator) => {
  model.forgetAfter(0);
  model.marks.length = 0;
  allocator.reset?.();
});

const mark = command((model, allocator) => {
  model.marks.push({ token: allocator.mark?.(), liveBlocks: model.live.length });
});

export const release = (index: number): Command =>
  command(
    (model, allocator) => {
      const [{ token, liveBlocks }] = model.marks.splice(index % model.marks.length);
      model.forgetAfter(liveBlocks);
      allocator.release?.(token);
    },
    (model) => model.marks.length > 0,
  );

const grow = (bytes: number): Command =>
  command(
    (model, allocator) => {
      model.end += bytes;
      allocator.grow?.(bytes);
    },
    ({ end, heap }) => end + bytes <= heap.base + heap.size + GROWTH_ROOM,
  );

/** Commits a misuse, which the `free` that follows must notice. */
const misuse = (index: number, kind: string): Command =>
  onBlock(index, (model, block) => {
    if (kind === 'double-free') model.free(block);
    if (kind === 'overrun') model.bytes[block.ptr + block.usable] ^= 0xff;
    if (kind === 'underrun') model.bytes[block.ptr - 1] ^= 0xff;
    const ptr = kind === 'invalid-free' ? block.ptr + 1 : block.ptr;
    model.misused = true;
    assert.throws(() => model.allocator.free(ptr, block.size, block.align), 'undetected-misuse');
  });

/** Mostly small, some large, some next to a power of two, and a few absurd. */
function sizesFor({ sizes: { min = 0, max = Number.MAX_SAFE_INTEGER } = {} }: Target): fc.Arbitrary<number> {
  const nearPowerOfTwo = fc
    .tuple(fc.nat(53), fc.integer({ min: -8, max: 8 }))
    .map(([exponent, offset]) => 2 ** exponent + offset);
  return fc
    .oneof(
      { weight: 10, arbitrary: fc.nat(256) },
      { weight: 5, arbitrary: fc.nat(4096) },
      { weight: 2, arbitrary: fc.nat(2 ** 16) },
      { weight: 2, arbitrary: nearPowerOfTwo },
    )
    .map((size) => Math.min(Math.max(size, min), max));
}

/** The commands that `allocator` has methods for. One that is listed twice is drawn twice as often. */
export function commandsFor(target: Target, allocator: Allocator): fc.Arbitrary<Command>[] {
  const size = sizesFor(target);
  const index = fc.nat(1000);
  const granularity = target.heap?.granularity ?? target.alignment ?? 8;
  const misuses = target.detects?.filter((kind) => kind !== 'write-after-free') ?? [];
  const weighted: [unknown, number, fc.Arbitrary<Command>][] = [
    [true, 30, size.map(malloc)],
    [true, 30, index.map(free)],
    [allocator.realloc, 15, fc.tuple(index, size).map(([at, bytes]) => realloc(at, Math.max(bytes, 1)))],
    [allocator.calloc, 6, fc.tuple(fc.oneof(fc.nat(8), size), size).map((pair) => calloc(...pair))],
    [
      allocator.alignedAlloc,
      6,
      fc.tuple(fc.nat(12), size).map(([log, bytes]) => alignedAlloc(2 ** log, bytes)),
    ],
    [allocator.reset, 1, fc.constant(reset)],
    [allocator.mark, 4, fc.oneof(fc.constant(mark), index.map(release))],
    [allocator.grow, 2, fc.integer({ min: 1, max: 256 }).map((units) => grow(units * granularity))],
    [misuses[0], 1, fc.tuple(index, index).map(([at, kind]) => misuse(at, misuses[kind % misuses.length]))],
  ];
  return weighted.flatMap(([present, weight, arbitrary]) =>
    present ? new Array(weight).fill(arbitrary) : [],
  );
}
