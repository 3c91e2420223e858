export type {
  DebugAllocator,
  DebugOptions,
  FallbackOptions,
  PagedOptions,
  PoolOptions,
} from './allocators/index.js';
export {
  bestFit,
  buddy,
  firstFit,
  paged,
  pagedTarget,
  pool,
  poolTarget,
  segregated,
  stack,
  tlsf,
  withDebug,
  withFallback,
} from './allocators/index.js';
export type { CheckOptions, ReplayOptions } from './campaign/options.js';
export type {
  Allocator,
  Arena,
  Declarations,
  Heap,
  Misuse,
  ReallocZero,
  Reclaims,
  Stats,
  Target,
  WalkedBlock,
} from './contract.js';
export { defineTarget } from './contract.js';
export type { CaseFile, SavedOp } from './corpus/case-format.js';
export { InputError } from './input-error.js';
export { check, replay } from './library.js';
export type { ViolationKind } from './model/violation.js';
export { ViolationError } from './model/violation.js';
export type { Failure, Result } from './report/result.js';
export type { AllocatorCommand, LiveBlock } from './search/checked-heap.js';
export { allocatorCommands, CheckedHeap } from './search/checked-heap.js';
export type { NativeTarget, NativeTargetOptions, WasmTarget, WasmTargetOptions } from './targets/compiled.js';
export { nativeTarget, wasmTarget } from './targets/compiled.js';
export type { TargetLike } from './targets/spec.js';
