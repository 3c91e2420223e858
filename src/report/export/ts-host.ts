// What a TypeScript reproducer provides in allocfuzz's place: the heap, and the imports of a WebAssembly module.
import { arenaLength, dirtOf } from '../../model/arena.js';
import { OPERATIONS, type OpKind } from '../../model/operations.js';
import type { WasmModule } from './export-input.js';
import { makes } from './parts/blocks.js';
import { added, inAddedRegion } from './parts/regions.js';
import { code, type Plan, type Writer } from './writer.js';

function arena({ case: { heap } }: Plan): string {
  return code`
    const HEAP_BASE = ${heap.base};
    const HEAP_SIZE = ${heap.size};
    const ARENA_LENGTH = ${arenaLength(heap)};
    const DIRT = 0x${dirtOf(heap).toString(16)};

    // The heap lies in an arena of dirty guard bytes. Pointers are offsets into the memory.
    const heap = { arena: 0, base: 0, end: 0 };`;
}

function placeHeap(w: Writer): string {
  return code`
    ${makes(w.plan, 'addHeapRegion') && `${w.use(added)}.length = 0;`}
    heap.base = heap.arena + HEAP_BASE;
    heap.end = heap.base + HEAP_SIZE;
    new Uint8Array(memory.buffer, heap.arena, ARENA_LENGTH).fill(DIRT);
    ${w.plan.target.declarations.zeroedHeap && 'new Uint8Array(memory.buffer, heap.base, HEAP_SIZE).fill(0);'}`;
}

export function openModule(w: Writer): string {
  return code`
    ${arena(w.plan)}
    const memory = { buffer: new ArrayBuffer(0) };
    let allocator: Allocator;

    function openAllocator(): boolean {
      memory.buffer = new ArrayBuffer(ARENA_LENGTH);
      ${placeHeap(w)}
      allocator = target.create({ buffer: memory.buffer, base: heap.base, size: HEAP_SIZE, moved${!w.plan.mayMove && '() {}'} }) as Allocator;
      return Boolean(allocator);
    }`;
}

const GROW_TO = code`
  function growTo(bytes: number): boolean {
    try {
      memory.grow(Math.max(0, Math.ceil((bytes - memory.buffer.byteLength) / 65536)));
      return true;
    } catch {
      return false;
    }
  }`;

const HOST_FUNCTION = code`
  // Enough of a C library and of WASI for an allocator. Any other import does nothing.
  function hostFunction(name: string): (...args: number[]) => unknown {
    const bytes = (): Uint8Array => new Uint8Array(memory.buffer);
    if (/abort|assert|exit/.test(name)) return () => fail('crash', 'it called %s', name);
    if (name === 'fd_write') return () => 8; // "Bad file descriptor": told of no progress, a caller would try for ever.
    if (/mem(cpy|move)/.test(name)) return (to, from, length) => bytes().copyWithin(to >>> 0, from >>> 0, (from >>> 0) + length) && to;
    if (name === 'memset') return (to, byte, length) => bytes().fill(byte, to >>> 0, (to >>> 0) + length) && to;
    if (name === 'emscripten_resize_heap') return (size) => Number(growTo(size >>> 0));
    if (name === 'emscripten_get_heap_size') return () => bytes().length;
    if (name === 'af_moved') return (from, to) => moved(from >>> 0, to >>> 0);
    if (name === 'getpagesize') return () => 65536;
    if (name !== 'sbrk') return () => 0;
    let programBreak: number | undefined;
    return (increment) => {
      const before = programBreak ?? bytes().length;
      if (before + increment < 0 || !growTo(before + increment)) return -1;
      programBreak = before + increment;
      return before;
    };
  }`;

const STATS = code`
  stats() {
    // The struct borrows bytes beside the null pointer.
    const struct = (): Uint32Array => new Uint32Array(memory.buffer, 16, 4);
    const before = struct().slice();
    struct().fill(-1);
    if (exported.af_stats) callExport('af_stats', 16);
    const [liveBlocks, usedBytes, freeBytes, largestFree] = Array.from(struct(), (figure) => (figure === 2 ** 32 - 1 ? undefined : figure));
    struct().set(before);
    return { liveBlocks, usedBytes, freeBytes, largestFree };
  },`;

const WALK = code`
  walk() {
    const table = Object.values(exported).find((value) => value instanceof WebAssembly.Table);
    if (!table) fail('error', 'the module must export its table: link with --export-table');
    const entries: unknown[] = [];
    const f = (start: number, size: number, free: number): unknown => entries.push({ offset: start >>> 0, size: size >>> 0, free: free !== 0 });
    // A table takes only WebAssembly functions, so a module imports the visitor and exports it again. Entry 0 is unused.
    const wrapper = new WebAssembly.Module(Buffer.from('0061736d0100000001070160037f7f7f00020701016d0166000007050101660000', 'hex'));
    table.set(0, new WebAssembly.Instance(wrapper, { m: { f } }).exports.f);
    callExport('af_walk', 0);
    return entries;
  },`;

/** `file` is an expression for the module's URL. */
export function openWasm(
  w: Writer,
  { entryPoints, memoryLimits, arenaStart }: WasmModule,
  file: string,
): string {
  const { takesHeap, prefix: _, reallocSized, ...exports } = entryPoints;
  const names = Object.entries({ ...exports, realloc: reallocSized ?? exports.realloc });
  const methods = names.map(([method, name]) => {
    if (name === undefined || method === 'init') return '';
    const call = (args: string): string => `callExport(${JSON.stringify(name)}${args})`;
    if (method === 'malloc') return `malloc: (size: number) => ${call(', size, ALIGNMENT')},`;
    if (method === 'check')
      return `check: () => ${call('')} === 0 || fail('self-check', 'the check failed'),`;
    const isStatus = OPERATIONS[method as OpKind]?.signature?.result === 'status';
    return `${method}: (...args: number[]) => ${call(', ...args')}${isStatus ? ' === 0' : ''},`;
  });
  const init = `callExport(${JSON.stringify(exports.init)}`;
  const handOver = code`
    heap.arena = Math.max(${arenaStart}, memory.buffer.byteLength);
    if (!growTo(heap.arena + ARENA_LENGTH + 65536)) fail('error', 'the memory cannot grow: link with a larger maximum');
    ${placeHeap(w)}
    return ${init}, heap.base, HEAP_SIZE) === 0;`;
  const state = code`
    ${takesHeap && arena(w.plan)}
    let memory: WebAssembly.Memory;
    let exported: WebAssembly.Exports;
    const callExport = (name: string, ...args: number[]): number => (exported[name] as CallableFunction)(...args) >>> 0;

    const allocator = {
      ${methods.filter(Boolean).join('\n')}
      ${w.plan.has('stats') && STATS}
      ${w.plan.has('walk') && WALK}
    } as unknown as Allocator;`;
  const open = code`
    function openAllocator(): boolean {
      const compiled = new WebAssembly.Module(readFileSync(${file}));
      const imports: WebAssembly.Imports = {};
      let imported: WebAssembly.Memory | undefined;
      for (const { module, name, kind } of WebAssembly.Module.imports(compiled)) {
        imports[module] ??= {};
        if (kind === 'memory') imports[module][name] = memory = imported = new WebAssembly.Memory(${JSON.stringify(memoryLimits)});
        if (kind === 'table') imports[module][name] = new WebAssembly.Table({ element: 'anyfunc', initial: 4096 });
        if (kind === 'function') imports[module][name] = hostFunction(name);
      }
      exported = new WebAssembly.Instance(compiled, imports).exports;
      memory = imported ?? (Object.values(exported).find((value) => value instanceof WebAssembly.Memory) as WebAssembly.Memory);
      if (!memory) fail('error', 'the module must export or import its memory');
      for (const setUp of [exported.emscripten_stack_init, exported._initialize ?? exported.__wasm_call_ctors]) {
        if (typeof setUp === 'function') setUp();
      }
      ${takesHeap ? handOver : `return ${exports.init ? `(${init}) | 0) >= 0` : 'true'};`}
    }`;
  return [state, GROW_TO, HOST_FUNCTION, open].join('\n\n');
}

export function holds(w: Writer): string {
  const [base, end] =
    w.plan.target.heapSource === 'given' ? ['heap.base', 'heap.end'] : ['0', 'memory.buffer.byteLength'];
  const inFirst = `ptr >= ${base} && ptr + size <= ${end}`;
  const inAny = makes(w.plan, 'addHeapRegion')
    ? `((${inFirst}) || ${w.use(inAddedRegion)}(ptr, size))`
    : inFirst;
  return `const holds = (ptr: number, size: number): boolean => Number.isInteger(ptr) && ${inAny};`;
}

export const CATCH_ABORTS = code`
  // This allocator throws where others refuse.
  function catchAborts(request: () => number | null): number | null {
    try {
      return request();
    } catch {
      hasAborted = true;
      return null;
    }
  }`;

export const WITH_TIME_LIMIT = code`
  // Only the vm module can interrupt a loop that never ends.
  try {
    runInNewContext('main()', { main }, { timeout: HANG_SECONDS * 1000 });
  } catch (error) {
    if ((error as { code?: string }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') fail('hang', 'the call has not returned');
    throw error;
  }`;
