import assert from 'node:assert';
import fc from 'fast-check';
import type { Allocator, Target } from '../../src/contract.js';
import { type Command, commandsFor, release } from './commands.js';
import { dirtyHeap, Model } from './model.js';

const HEAP_SIZES = [2 ** 12, 2 ** 16, 2 ** 20];
const MAX_COMMANDS = 300;

/**
 * The harness that allocfuzz is measured against: `fc.commands` as a careful person would write it, with the
 * same checks, weighted commands, mixed sizes and several heaps. It shares no code with allocfuzz.
 */
export class Harness {
  private readonly capacities = new Map<string, number>();
  private readonly maxSize: number;

  constructor(private readonly target: Target) {
    this.maxSize = target.sizes?.max ?? Infinity;
  }

  /** `onFailure` hears of each failing run, those of shrinking included, with the calls that it made. */
  property(onFailure: (calls: number) => void): fc.IPropertyWithHooks<[Iterable<Command>, number, number]> {
    const { heap, alignment = 8 } = this.target;
    const sample = this.target.create(dirtyHeap(2 ** 16, 0));
    assert(sample, 'the target declines a 64 KiB heap');
    return fc.property(
      fc.commands(commandsFor(this.target, sample), { maxCommands: MAX_COMMANDS, size: 'max' }),
      fc.constantFrom(...HEAP_SIZES.filter((size) => size <= (heap?.maxSize ?? Infinity))),
      fc.nat(7).map((units) => units * (heap?.granularity ?? alignment)),
      (commands, size, skew) => {
        try {
          this.run(size + skew, skew, commands);
        } catch (error) {
          onFailure([...commands].filter((command) => 'hasRan' in command && command.hasRan).length);
          throw error;
        }
      },
    );
  }

  run(heapSize: number, offset: number, commands: Iterable<Command>): void {
    const heap = dirtyHeap(heapSize, offset);
    const allocator = this.target.create(heap);
    if (allocator === null) return;
    const model = new Model(this.target, heap, allocator);
    fc.modelRun(() => ({ model, real: allocator }), commands);
    if (model.misused) return;
    this.emptyHeap(model);
    const { reclaims = 'coalesced' } = this.target;
    if (reclaims === 'never') return;
    assert.deepStrictEqual(allocator.stats?.(), model.firstStats, 'stats');
    const capacity = this.freshCapacity(heapSize, offset);
    assert(capacity > 0, 'vacuous');
    if (reclaims === 'coalesced') assert(this.fill(allocator, capacity, 1) === 1, 'coalescing');
    const size = Math.min(Math.ceil(heapSize / 32), capacity);
    const firstFill = this.fill(allocator, size, heapSize);
    assert(this.fill(allocator, size, heapSize) >= firstFill, 'leak');
  }

  private emptyHeap(model: Model): void {
    const largest = model.allocator.stats?.().largestFree;
    if (largest) assert(this.fill(model.allocator, Math.min(largest, this.maxSize), 1) === 1, 'stats');
    if (model.marks.length > 0) release(0).run(model, model.allocator);
    for (const block of model.live.toReversed()) model.free(block);
    model.checkGuards();
  }

  /** How many blocks of `size` fit, up to `limit`. They are freed again. */
  private fill(allocator: Allocator, size: number, limit: number): number {
    const pointers: number[] = [];
    while (pointers.length < limit) {
      const ptr = allocator.malloc(size);
      if (!ptr) break;
      pointers.push(ptr);
    }
    for (const ptr of pointers.toReversed()) allocator.free(ptr, size, this.target.alignment ?? 8);
    return pointers.length;
  }

  private freshCapacity(heapSize: number, offset: number): number {
    const key = `${heapSize}/${offset}`;
    const known = this.capacities.get(key);
    if (known !== undefined) return known;
    const heap = dirtyHeap(heapSize, offset);
    let served = 0;
    for (let refused = Math.min(heapSize, this.maxSize) + 1; refused - served > 1; ) {
      const size = (served + refused) >> 1;
      if (this.target.create(heap)?.malloc(size)) served = size;
      else refused = size;
    }
    this.capacities.set(key, served);
    return served;
  }
}
