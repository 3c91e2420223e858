import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { type Allocator, fail, type Instance, Passed } from './checks.js';
import {
  ALIGNMENT,
  ARENA_LENGTH,
  ARENA_START,
  DIRT,
  EXPORTS,
  HANG_SECONDS,
  HEAP_BASE,
  HEAP_SIZE,
  MEMORY_LIMITS,
  TAKES_HEAP,
  TRAPS_WHEN_FULL,
  target,
  WASM_FILE,
} from './generated.js';

/** Node wraps the default export of a module that was compiled to CommonJS. */
export function unwrap<T extends object>(exported: T): T {
  return 'default' in exported ? (exported.default as T) : exported;
}

function heapAt(guardStart: number): NonNullable<Instance['heap']> {
  const base = guardStart + HEAP_BASE;
  return { guardStart, base, end: base + HEAP_SIZE, guardEnd: guardStart + ARENA_LENGTH };
}

export function openTarget(): Instance | null {
  const bytes = new Uint8Array(ARENA_LENGTH).fill(DIRT);
  const allocator: unknown = target.create({ buffer: bytes.buffer, base: HEAP_BASE, size: HEAP_SIZE });
  return allocator ? { allocator: allocator as Allocator, bytes: () => bytes, heap: heapAt(0) } : null;
}

function growTo(memory: WebAssembly.Memory, bytes: number): boolean {
  try {
    memory.grow(Math.max(0, Math.ceil((bytes - memory.buffer.byteLength) / 65536)));
    return true;
  } catch {
    return false;
  }
}

/** Enough of a C library and of WASI for an allocator. Any other import does nothing. */
function hostFunction(name: string, memory: () => WebAssembly.Memory): (...args: number[]) => unknown {
  const bytes = (): Uint8Array => new Uint8Array(memory().buffer);
  if (/abort|assert|exit/.test(name)) return () => fail('crash', `it called ${name}`);
  // "Bad file descriptor", since a caller that is told of no progress would try for ever.
  if (name === 'fd_write') return () => 8;
  if (/mem(cpy|move)/.test(name))
    return (to, from, length) => bytes().copyWithin(to >>> 0, from >>> 0, (from >>> 0) + length) && to;
  if (name === 'memset') return (to, byte, length) => bytes().fill(byte, to >>> 0, (to >>> 0) + length) && to;
  if (name === 'emscripten_resize_heap') return (size) => Number(growTo(memory(), size >>> 0));
  if (name === 'emscripten_get_heap_size') return () => bytes().length;
  if (name === 'getpagesize') return () => 65536;
  if (name !== 'sbrk') return () => 0;
  let programBreak: number | undefined;
  return (increment) => {
    const before = programBreak ?? bytes().length;
    if (before + increment < 0 || !growTo(memory(), before + increment)) return -1;
    programBreak = before + increment;
    return before;
  };
}

function instantiate(): { exports: WebAssembly.Exports; memory: WebAssembly.Memory } {
  const compiled = new WebAssembly.Module(readFileSync(WASM_FILE));
  const imports: WebAssembly.Imports = {};
  let memory: WebAssembly.Memory | undefined;
  for (const { module, name, kind } of WebAssembly.Module.imports(compiled)) {
    imports[module] ??= {};
    if (kind === 'memory') imports[module][name] = memory = new WebAssembly.Memory(MEMORY_LIMITS);
    if (kind === 'table')
      imports[module][name] = new WebAssembly.Table({ element: 'anyfunc', initial: 4096 });
    if (kind === 'function') imports[module][name] = hostFunction(name, () => memory as WebAssembly.Memory);
  }
  const { exports } = new WebAssembly.Instance(compiled, imports);
  memory ??= Object.values(exports).find(
    (value) => value instanceof WebAssembly.Memory,
  ) as WebAssembly.Memory;
  if (!memory) fail('error', 'the module must export or import its memory');
  for (const setUp of [exports.emscripten_stack_init, exports._initialize ?? exports.__wasm_call_ctors]) {
    if (typeof setUp === 'function') setUp();
  }
  return { exports, memory };
}

export function openWasm(): Instance | null {
  const { exports, memory } = instantiate();
  const bytes = (): Uint8Array => new Uint8Array(memory.buffer);
  const call = (role: string, ...args: number[]): number =>
    (exports[EXPORTS[role] ?? role] as (...args: number[]) => number)(...args) >>> 0;
  const request = (role: string, ...args: number[]): number => {
    try {
      return call(role, ...args);
    } catch (error) {
      throw TRAPS_WHEN_FULL ? new Passed('the allocator trapped, which is how it refuses') : error;
    }
  };
  const allocator: Partial<Allocator> = {
    malloc: (size) => request('malloc', size, ALIGNMENT),
    free: (...args) => call('free', ...args),
    realloc: (...args) => request('realloc', ...args),
    calloc: (...args) => request('calloc', ...args),
    alignedAlloc: (...args) => request('alignedAlloc', ...args),
    reset: () => call('reset'),
    usableSize: EXPORTS.usableSize ? (ptr) => call('usableSize', ptr) : undefined,
    check: EXPORTS.check ? () => call('check') === 0 || fail('self-check', 'the check failed') : undefined,
  };
  const instance = { allocator: allocator as Allocator, bytes };
  if (!TAKES_HEAP) return EXPORTS.init && (call('init') | 0) < 0 ? null : instance;
  const heap = heapAt(Math.max(ARENA_START, bytes().length));
  if (!growTo(memory, heap.guardEnd + 65536))
    fail('error', 'the memory cannot grow: link with a larger maximum');
  bytes().fill(DIRT, heap.guardStart, heap.guardEnd);
  return call('init', heap.base, HEAP_SIZE) === 0 ? { ...instance, heap } : null;
}

/** Only the `vm` module can interrupt a loop that never ends. */
export function withTimeLimit(job: () => void): void {
  try {
    runInNewContext('job()', { job }, { timeout: HANG_SECONDS * 1000 });
  } catch (error) {
    const timedOut = (error as { code?: string }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT';
    if (timedOut) fail('hang', 'the call has not returned');
    throw error;
  }
}

export function report(job: () => void): void {
  try {
    job();
    console.log('ok: every check passed');
  } catch (error) {
    if (!(error instanceof Passed)) throw error;
    console.log(`ok: ${error.message}`);
  }
}
