import { HOST_TYPES, type Import, KIND, TYPE } from './binary.js';
import { ENV_STUBS } from './env.js';
import { type Host, type Stub, unknownImport } from './host.js';
import { MEMORY_IMPORT } from './layout.js';
import type { Program } from './program.js';
import { WASI_STUBS } from './wasi.js';

/** A new instance, with its constructors run, on a memory that has been reset. `given` replaces stubs. */
export function instantiate(
  { binary, module }: Program,
  host: Host,
  given: WebAssembly.Imports = {},
): WebAssembly.Exports {
  const imports: WebAssembly.Imports = Object.create(null);
  const provide = (from: { module: string; name: string }, value: WebAssembly.ImportValue): void => {
    imports[from.module] ??= Object.create(null);
    imports[from.module][from.name] = value;
  };
  for (const entry of binary.imports) {
    if (entry.kind === KIND.function)
      provide(
        entry,
        Object.hasOwn(given, entry.module) && Object.hasOwn(given[entry.module], entry.name)
          ? given[entry.module][entry.name]
          : bind(stubFor(entry), host),
      );
    if (entry.kind === KIND.table) {
      const element = entry.element === TYPE.externref ? 'externref' : 'anyfunc';
      const maximum = element === 'externref' ? entry.limits?.maximum : undefined;
      provide(entry, new WebAssembly.Table({ element, initial: entry.limits?.initial ?? 0, maximum }, null));
    }
    if (entry.payload) {
      const parameters = entry.payload.flatMap((type) => HOST_TYPES.get(type) ?? []);
      provide(entry, new WebAssembly.Tag({ parameters }) as WebAssembly.ImportValue);
    }
  }
  provide(MEMORY_IMPORT, host.memory.space);

  const { exports } = new WebAssembly.Instance(module, imports);
  // `_initialize` runs the constructors itself.
  for (const setUp of [exports.emscripten_stack_init, exports._initialize ?? exports.__wasm_call_ctors]) {
    if (typeof setUp === 'function') setUp();
  }
  return exports;
}

function stubFor({ module, name }: Import): Stub {
  const stubs = module === 'env' ? ENV_STUBS : module.startsWith('wasi_') ? WASI_STUBS : {};
  return Object.hasOwn(stubs, name) ? stubs[name] : unknownImport(module, name);
}

function bind(stub: Stub, host: Host): (...args: (number | bigint)[]) => unknown {
  return (...args) => stub(host, ...args.map((arg) => Number(arg) >>> 0));
}
