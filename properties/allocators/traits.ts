import assert from 'node:assert/strict';
import type { Allocator, Heap, Target, WalkedBlock } from '../../src/contract.js';

/** What makes an allocator itself, judged from outside: by `walk`, and by the heap's bytes. */
export interface Trait {
  /** Judges the answer to `malloc(size)`, given the blocks before the call. */
  choice?(before: WalkedBlock[], size: number, ptr: number | null): void;
  /** Judges the blocks whenever the checker calls `check`. */
  shape?(blocks: WalkedBlock[], heap: Heap): void;
}

const HEADER = 4;
/** The epilogue fills heaps with thousands of blocks. Judging each call there would take quadratic time. */
const JUDGED_CALLS = 200;

/** The same target, but it throws when it breaks its trait. */
export function withTrait(target: Target, trait: Trait): Target {
  return {
    ...target,
    create(heap) {
      const allocator = target.create(heap);
      return allocator && judged(allocator, heap, trait);
    },
  };
}

function judged(allocator: Allocator, heap: Heap, { choice, shape }: Trait): Allocator {
  const blocks = (): WalkedBlock[] => [...(allocator.walk?.() ?? [])];
  let calls = 0;
  return {
    ...allocator,
    malloc(size) {
      const before = choice && calls++ < JUDGED_CALLS ? blocks() : undefined;
      const ptr = allocator.malloc(size);
      if (before) choice?.(before, size, ptr);
      return ptr;
    },
    check() {
      allocator.check?.();
      shape?.(blocks(), heap);
    },
  };
}

function holesFor(blocks: WalkedBlock[], size: number): WalkedBlock[] {
  return blocks.filter((block) => block.free && block.size >= size);
}

function neighbours(blocks: WalkedBlock[]): [WalkedBlock, WalkedBlock][] {
  return blocks.slice(1).map((block, i) => [blocks[i], block]);
}

function fullyMerged(blocks: WalkedBlock[]): void {
  for (const [lower, upper] of neighbours(blocks)) {
    assert.equal(lower.offset + lower.size + HEADER, upper.offset, 'the blocks tile the heap');
    assert(!(lower.free && upper.free), 'no two free blocks are neighbours');
  }
}

/** Follows the segregated lists through the heap's bytes, where the heads come first. */
function onOwnLists(blocks: WalkedBlock[], { buffer, base }: Heap): void {
  const origin = Math.ceil(base / 8) * 8;
  const word = (offset: number): number => new Uint32Array(buffer, origin + offset, 1)[0];
  const classes = new Map<number, number>();
  for (let sizeClass = 0; sizeClass < 56; sizeClass++) {
    for (let block = word(4 * sizeClass); block !== 0; block = word(block))
      classes.set(origin + block, sizeClass);
  }
  for (const { offset, size, free } of blocks) {
    const whole = size + HEADER;
    const sizeClass = whole < 256 ? whole / 8 : 24 + Math.floor(Math.log2(whole));
    assert.equal(classes.get(offset), free ? sizeClass : undefined, "a free block is on its class's list");
  }
}

export const TRAITS: Record<string, Trait> = {
  'first-fit': {
    choice: (before, size, ptr) =>
      assert.equal(ptr, holesFor(before, size)[0]?.offset ?? null, 'the lowest hole'),
    shape: fullyMerged,
  },
  'best-fit': {
    choice(before, size, ptr) {
      const [smallest] = holesFor(before, size).sort((left, right) => left.size - right.size);
      assert.equal(ptr, smallest?.offset ?? null, 'the smallest hole');
    },
    shape: fullyMerged,
  },
  segregated: {
    choice: (before, size, ptr) =>
      assert.equal(ptr === null, holesFor(before, size).length === 0, 'any hole'),
    shape(blocks, heap) {
      fullyMerged(blocks);
      onOwnLists(blocks, heap);
    },
  },
  tlsf: {
    choice: (before, size, ptr) =>
      assert(ptr || holesFor(before, 1.125 * (size + 12)).length === 0, 'a good fit'),
    shape: fullyMerged,
  },
  buddy: {
    shape(blocks) {
      for (const { offset, size } of blocks) {
        assert(Number.isInteger(Math.log2(size)) && offset % size === 0, 'blocks are aligned to their size');
      }
      for (const [lower, upper] of neighbours(blocks)) {
        const buddies = lower.size === upper.size && lower.offset % (2 * lower.size) === 0;
        assert(!(buddies && lower.free && upper.free), 'no two buddies are free');
      }
    },
  },
  pool: {
    choice(before, size, ptr) {
      const holes = holesFor(before, size).map((hole) => hole.offset);
      assert(holes.length === 0 || holes.includes(ptr ?? 0), 'a new page only when no chunk is free');
    },
  },
  stack: {
    choice: (before, _size, ptr) => assert(ptr === null || ptr === before.at(-1)?.offset, 'the top'),
  },
};
