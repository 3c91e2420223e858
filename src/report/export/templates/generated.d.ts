// What is written for the case at hand. The other files here are the parts that a TypeScript reproducer is
// made of. Each is copied only if it is used: see ../definitions.ts.
import type { Target } from '../../../contract.js';
import type { Block, Instance } from './checks.js';

export const ALIGNMENT: number;
export const ARENA_LENGTH: number;
export const ARENA_START: number;
export const DIRT: number;
export const EXPORTS: Record<string, string | undefined>;
export const FIGURE: string;
export const FILL_LIMIT: number;
export const HANG_SECONDS: number;
export const HEAP_BASE: number;
export const HEAP_SIZE: number;
export const INSPECT_EVERY: number;
export const LIFO: boolean;
export const MAX_SIZE: number;
export const MEMORY_LIMITS: WebAssembly.MemoryDescriptor;
export const MIN_SIZE: number;
export const PAINTED_BYTES: number;
export const REALLOC_ZERO_FREES: boolean;
export const TAKES_HEAP: boolean;
export const TRAPS_WHEN_FULL: boolean;
export const WASM_FILE: URL;
export const target: Target;
export function freeEverything(): void;
export function inspect(): void;
export function mayEnd(block: Block): boolean;
export function openAllocator(): Instance | null;
export function program(): void;
