import { Abort, type Host, type Stub } from './host.js';
import { PAGE_BYTES } from './layout.js';

/** AssemblyScript passes a message and a position; C passes nothing. */
const abort: Stub = (host, message = 0, file = 0, line = 0, column = 0) => {
  const position = file ? ` (${managedString(host, file)}:${line}:${column})` : '';
  throw new Abort(`abort${message ? `: ${managedString(host, message)}` : ''}${position}`);
};

export const exit: Stub = (_, status) => {
  throw new Abort(`exit with status ${status | 0}`);
};

const assertFail: Stub = (host, condition, file, line) => {
  throw new Abort(`assertion failed: ${host.cString(condition)} (${host.cString(file)}:${line})`);
};

const sbrk: Stub = (host, increment) => {
  const previous = host.programBreak ?? host.memory.size;
  const next = previous + (increment | 0);
  if (next < 0 || !host.memory.growTo(next)) return -1;
  host.programBreak = next;
  return previous;
};

const memmove: Stub = ({ memory }, to, from, length) => {
  memory.write(to, length).set(memory.read(from, length));
  return to;
};

const memset: Stub = ({ memory }, to, value, length) => {
  memory.write(to, length).fill(value);
  return to;
};

const puts: Stub = (host, text) => host.print(`${host.cString(text)}\n`);
const ignore: Stub = () => 0;

/** What AssemblyScript, Emscripten and C without a library expect from `env`. */
export const ENV_STUBS: Readonly<Record<string, Stub>> = {
  af_moved: ({ moves, origin }, from, to) => void moves.push(from - origin, to - origin),
  abort,
  _abort: abort,
  _abort_js: abort,
  __assert_fail: assertFail,
  exit,
  _exit: exit,
  trace: (host, message) => host.print(`${managedString(host, message)}\n`),
  'console.log': (host, message) => host.print(`${managedString(host, message)}\n`),
  seed: (host) => host.nextNumber(),
  'Date.now': (host) => host.nextNumber(),
  puts,
  printf: puts,
  putchar: (host, code) => host.print(String.fromCharCode(code)),
  memcpy: memmove,
  memmove,
  memset,
  sbrk,
  emscripten_resize_heap: ({ memory }, bytes) => Number(memory.growTo(bytes)),
  emscripten_get_heap_size: ({ memory }) => memory.size,
  emscripten_get_heap_max: ({ memory }) => memory.limit,
  emscripten_notify_memory_growth: ignore,
  emscripten_memcpy_big: memmove,
  emscripten_memcpy_js: memmove,
  _emscripten_memcpy_js: memmove,
  setTempRet0: ignore,
  getpagesize: () => PAGE_BYTES,
};

/** The imports through which a module can obtain memory. */
export const GROWTH_IMPORTS: readonly string[] = ['sbrk', 'emscripten_resize_heap'];

/** AssemblyScript's strings are UTF-16, with their length in bytes just before them. */
function managedString(host: Host, address: number): string {
  const hasHeader = address >= 4 && address <= host.memory.size;
  return hasHeader ? host.text(address, host.loadU32(address - 4), 'utf16le') : '';
}
