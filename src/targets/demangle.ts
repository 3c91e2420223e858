import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The exports of the Firefox Profiler's demangler, whose own JavaScript loads only through a bundler. */
interface Demangler {
  readonly memory: WebAssembly.Memory;
  __wbindgen_malloc(length: number, align: number): number;
  demangle_any(text: number, length: number): [text: number, length: number];
}

/** C++ and Rust's legacy scheme start with _Z, Rust's v0 with _R. */
const MANGLED = /^_[ZR]/;
const RUST_HASH = /::h[\da-f]{16}\b|\[[\da-f]{8,16}\]/g;
const RUST_ESCAPE = /\$(LT|GT|LP|RP|RF|BP|SP|C|u[\da-f]{2,4})\$/g;
const RUST_SIGNS: Partial<Record<string, string>> = {
  LT: '<',
  GT: '>',
  LP: '(',
  RP: ')',
  RF: '&',
  BP: '*',
  SP: '@',
  C: ',',
};
/** What compilers append to the copies that they make of a function. */
const COPY_SUFFIX = /( \[clone .*| \(\..*|(\.(llvm|part|isra|constprop|cold|lto_priv)\b[.\w]*))$/;

let demangler: Demangler | undefined;

/** A function's name as its author would write it: demangled, without hashes or parameters. */
export function readableName(symbol: string): string {
  const name = MANGLED.test(symbol) ? demangle(symbol) : symbol;
  return withoutParameters(withoutRustEscapes(name.replace(COPY_SUFFIX, '').replace(RUST_HASH, '')));
}

/** Rust's legacy names are also valid C++ names, and a demangler that takes them for such leaves these in. */
function withoutRustEscapes(name: string): string {
  if (!name.match(RUST_ESCAPE)) return name;
  return name
    .replace(/(^|::)_\$/g, '$1$$')
    .replaceAll('..', '::')
    .replace(
      RUST_ESCAPE,
      (_, code: string) => RUST_SIGNS[code] ?? String.fromCharCode(Number.parseInt(code.slice(1), 16)),
    );
}

function demangle(symbol: string): string {
  try {
    demangler ??= loadDemangler();
    const bytes = Buffer.from(symbol);
    const address = demangler.__wbindgen_malloc(bytes.length, 1);
    new Uint8Array(demangler.memory.buffer).set(bytes, address);
    const [text, length] = demangler.demangle_any(address, bytes.length);
    const name = Buffer.from(demangler.memory.buffer, text, length).toString();
    // What it cannot read comes back less its underscore.
    return symbol.endsWith(name) ? symbol : name;
  } catch {
    demangler = undefined;
    return symbol; // An unreadable name must not cost the report.
  }
}

function loadDemangler(): Demangler {
  const file = createRequire(import.meta.url).resolve('gecko-profiler-demangle/index_bg.wasm');
  const imports = { './index_bg.js': { __wbindgen_init_externref_table: () => {} } };
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(readFileSync(file)), imports);
  return exports as unknown as Demangler;
}

/** Only the last brackets go: earlier ones are part of the name, as in `(anonymous namespace)::take`. */
function withoutParameters(name: string): string {
  const end = /\)( ?(const|volatile|&))*$/.exec(name)?.index ?? -1;
  for (let at = end, depth = 0; at > 0; at--) {
    if (name[at] === ')') depth++;
    if (name[at] === '(' && --depth === 0)
      return name.slice(0, at).endsWith('operator') ? name : name.slice(0, at);
  }
  return name;
}
