import type { Arena, Target } from '../../contract.js';
import { InputError } from '../../input-error.js';
import { arenaLength, dirtyArena } from '../../model/arena.js';
import { describeValue } from '../../model/describe-value.js';
import type { HeapSpec } from '../../model/operation.js';
import { rejectPromise } from '../../model/placement-checks.js';
import { type Instance, OPTIONAL_METHODS, type Subject, type WideAllocator } from '../../model/subject.js';
import type { Overrides } from '../overrides.js';
import { resolveDeclarations } from '../resolve-declarations.js';
import { slipsInMethods, slipsInTarget } from '../slips.js';
import { type ArenaMemory, takeArena } from './arenas.js';
import { mineObjects } from './own-constants.js';

function isAsync(method: unknown): boolean {
  return typeof method === 'function' && method.constructor?.name.startsWith('Async');
}

function checkAllocator(allocator: unknown): asserts allocator is Arena {
  rejectPromise('create()', allocator);
  if (typeof allocator !== 'object' || allocator === null) {
    throw new InputError(
      `create() returned ${describeValue(allocator)}. Return an object with malloc and free, or null to decline the heap.`,
    );
  }
  const methods = allocator as Record<string, unknown>;
  for (const name of ['malloc', ...OPTIONAL_METHODS]) {
    const method = methods[name];
    const required = name === 'malloc';
    if (typeof method !== 'function' && (required || method !== undefined)) {
      const fix = required ? 'Add one.' : 'Make it a function, or leave it out.';
      throw new InputError(`The allocator that create() returned has no ${name}() method. ${fix}`);
    }
    if (isAsync(method))
      throw new InputError(`${name}() is async. An allocator must be synchronous: remove "async".`);
  }
  if (Boolean(methods.mark) !== Boolean(methods.release)) {
    throw new InputError('The allocator has only one of mark() and release(). Give it both or neither.');
  }
}

/** Presents a JavaScript target to the checker. */
export function subjectOf(target: Target<Arena>, overrides: Overrides = {}, defaultName = 'target'): Subject {
  if (typeof target?.create !== 'function') {
    const found = typeof target === 'function' ? 'a function or class' : describeValue(target);
    throw new InputError(
      `A target is an object with a create(heap) method, but this is ${found}. "allocfuzz init" writes an example.`,
    );
  }
  if (isAsync(target.create)) {
    throw new InputError(
      'create() is async. A target must be synchronous: await what it needs at the top of its module.',
    );
  }
  const arenas = new Map<number, ArenaMemory>();
  const constants: number[] = [];
  let warnings: string[] | undefined;
  const open = (heap: HeapSpec, zeroed?: boolean): Instance | null => {
    const memory = takeArena(arenas, arenaLength(heap));
    dirtyArena(memory.bytes, heap, zeroed);
    const moves: unknown[] = [];
    const moved = (from: number, to: number): void => void moves.push(from, to);
    const allocator = target.create({ buffer: memory.bytes.buffer, base: heap.base, size: heap.size, moved });
    if (allocator === null) return null;
    checkAllocator(allocator);
    if (!warnings) {
      constants.push(...mineObjects(target, allocator));
      warnings = slipsInMethods(allocator);
    }
    // With 53-bit sizes, the checker never passes a bigint.
    return { allocator: allocator as WideAllocator, memory, moves, warnings };
  };
  return {
    declarations: resolveDeclarations(target, overrides, 53),
    name: overrides.name ?? target.name ?? defaultName,
    heapSource: 'given',
    notes: slipsInTarget(target, 'js'),
    constants,
    open,
  };
}
