// What a TypeScript reproducer provides in allocfuzz's place: the heap, and the imports of a WebAssembly module.
import { OPERATIONS, type OpKind } from '../../model/operations.js';
import { HOST_TYPES, type Import, TYPE } from '../../targets/wasm/binary.js';
import { type Code, code, part } from './code.js';
import type { WasmModule } from './export-input.js';
import { arena, placeHeap } from './parts/heap.js';
import { moved } from './parts/moves.js';
import { hasAborted } from './parts/run.js';

export const openModule = code`
  const memory = { buffer: new ArrayBuffer(0) };
  let allocator: Record<string, CallableFunction>;

  function openAllocator(): boolean {
    memory.buffer = new ArrayBuffer(ARENA_LENGTH);
    ${placeHeap()}
    const given = { buffer: memory.buffer, base: ${arena()}.base, size: HEAP_SIZE };
    allocator = target.create({ ...given, ${({ mayMove }) => (mayMove ? moved : 'moved() {}')} }) as never;
    return Boolean(allocator);
  }`;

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
    const bytes = (start: number, size: number) => new Uint8Array(memory.buffer, start >>> 0, size >>> 0);
    if (/abort|assert|exit/.test(name)) return () => fail("crash", "it called %s", name);
    if (name == "fd_write") return () => 8; // EBADF: told of no progress, a caller would try for ever.
    if (/mem(cpy|move)/.test(name)) return (to, from, size) => (bytes(to, size).set(bytes(from, size)), to);
    if (name == "memset") return (to, byte, size) => (bytes(to, size).fill(byte), to);
    if (name == "emscripten_resize_heap") return (size) => Number(growTo(size >>> 0));
    if (name == "emscripten_get_heap_size") return () => memory.buffer.byteLength;
    if (name == "af_moved") return (from, to) => ${moved}(from >>> 0, to >>> 0);
    if (name == "getpagesize") return () => 65536;
    if (name != "sbrk") return () => 0;
    let programBreak: number | undefined;
    return (increment) => {
      const before = programBreak ?? memory.buffer.byteLength;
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
    if (exported.af_stats) callExport("af_stats", 16);
    const figures = Array.from(struct(), (figure) => (figure == 2 ** 32 - 1 ? undefined : figure));
    struct().set(before);
    return { liveBlocks: figures[0], usedBytes: figures[1], freeBytes: figures[2], largestFree: figures[3] };
  },`;

const WALK = code`
  walk() {
    const table = Object.values<unknown>(exported).find((value) => value instanceof WebAssembly.Table);
    if (!table) fail("error", "the module must export its table: link with --export-table");
    const entries: unknown[] = [];
    const f = (start: number, size: number, free: number) =>
      entries.push({ offset: start >>> 0, size: size >>> 0, free: free != 0 });
    // A table takes only WebAssembly functions, so a module imports the visitor and exports it again.
    const wrapper = Buffer.from("0061736d0100000001070160037f7f7f00020701016d0166000007050101660000", "hex");
    table.set(0, new WebAssembly.Instance(new WebAssembly.Module(wrapper), { m: { f } }).exports.f);
    callExport("af_walk", 0); // Entry 0 is otherwise unused.
    return entries;
  },`;

/** Supplies an exception's tag or an externref table, whose types JavaScript cannot ask a module for. */
function supplyTyped({ module, name, element, limits, payload }: Import): Code {
  const place = `(imports[${JSON.stringify(module)}] ??= {})[${JSON.stringify(name)}]`;
  if (element === TYPE.externref) {
    const type = { element: 'externref', initial: limits?.initial, maximum: limits?.maximum };
    return `${place} = new WebAssembly.Table(${JSON.stringify(type)}, null);`;
  }
  const parameters = payload?.flatMap((type) => HOST_TYPES.get(type) ?? []);
  return parameters && `${place} = new WebAssembly.Tag(${JSON.stringify({ parameters })}) as never;`;
}

/** `file` is an expression for the module's URL. */
export function openWasm({ entryPoints, binary, arenaStart }: WasmModule, file: string): Code {
  const { takesHeap, prefix: _, reallocSized, ...exports } = entryPoints;
  const names = Object.entries({ ...exports, realloc: reallocSized ?? exports.realloc });
  const methods = names.map(([method, name]) => {
    if (name === undefined || method === 'init') return '';
    const call = (args: string): string => `callExport(${JSON.stringify(name)}${args})`;
    if (method === 'malloc') return `malloc: (size: number) => ${call(', size, ALIGNMENT')},`;
    if (method === 'check')
      return `check: () => ${call('')} === 0 || fail("self-check", "the check failed"),`;
    const isStatus = OPERATIONS[method as OpKind]?.signature?.result === 'status';
    return `${method}: (...args: number[]) => ${call(', ...args')}${isStatus ? ' === 0' : ''},`;
  });
  const limits = JSON.stringify(binary.memory);
  const init = `callExport(${JSON.stringify(exports.init)}`;
  const handOver = code`
    ${arena()}.arena = Math.max(${arenaStart}, memory.buffer.byteLength);
    if (!growTo(heap.arena + ARENA_LENGTH + 65536)) {
      fail("error", "the memory cannot grow: link with a larger maximum");
    }
    ${placeHeap()}
    return ${init}, heap.base, HEAP_SIZE) === 0;`;
  return ({ has }) => code`
    let memory: WebAssembly.Memory;
    let exported: Record<string, CallableFunction>;
    const callExport = (name: string, ...args: number[]) => exported[name](...args) >>> 0;

    const allocator: Record<string, CallableFunction> = {
      ${methods}
      ${has('stats') && STATS}
      ${has('walk') && WALK}
    };

    ${GROW_TO}

    ${HOST_FUNCTION}

    function openAllocator(): boolean {
      const compiled = new WebAssembly.Module(readFileSync(${file}));
      const imports: WebAssembly.Imports = Object.create(null);
      let imported: WebAssembly.Memory | undefined;
      for (const { module, name, kind } of WebAssembly.Module.imports(compiled)) {
        const supplied = (imports[module] ??= {});
        if (kind == "memory") supplied[name] = memory = imported = new WebAssembly.Memory(${limits});
        if (kind == "table") supplied[name] = new WebAssembly.Table({ element: "anyfunc", initial: 4096 });
        if (kind == "function") supplied[name] = hostFunction(name);
      }
      ${binary.imports.map(supplyTyped)}
      exported = new WebAssembly.Instance(compiled, imports).exports as never;
      memory = imported ?? Object.values<unknown>(exported).find((value) => value instanceof WebAssembly.Memory)!;
      if (!memory) fail("error", "the module must export or import its memory");
      exported.emscripten_stack_init?.();
      (exported._initialize ?? exported.__wasm_call_ctors)?.();
      ${takesHeap ? handOver : `return ${exports.init ? `(${init}) | 0) >= 0` : 'true'};`}
    }`;
}

/** A result that is no number is neither a refusal nor a place in the heap. */
export const address = part(
  'address',
  'const address = (ptr: unknown): number => (ptr === null ? 0 : typeof ptr == "number" ? ptr : NaN);',
);

export const catchAborts = part(
  'catchAborts',
  code`
    // This allocator throws where others refuse.
    function catchAborts(request: () => unknown): unknown {
      try {
        return request();
      } catch {
        ${hasAborted} = 1;
        return null;
      }
    }`,
);

export const WITH_TIME_LIMIT = code`
  // Only the vm module can interrupt a loop that never ends.
  try {
    runInNewContext("main()", { main }, { timeout: HANG_SECONDS * 1000 });
  } catch (error) {
    if ((error as { code?: string }).code != "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    fail("hang", "the call has not returned");
  }`;
