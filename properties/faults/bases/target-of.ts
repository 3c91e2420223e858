import type { Allocator, Declarations, Heap, Target } from '../../../src/contract.js';

export function targetOf(Class: new (heap: Heap) => Allocator, declarations: Declarations = {}): Target {
  return { ...declarations, create: (heap) => new Class(heap) };
}
