import { readFileSync, writeFileSync } from 'node:fs';
import { InputError } from '../../../input-error.js';
import type { Region } from '../../../model/subject.js';
import { readableName } from '../../demangle.js';
import { cachedLibrary } from '../../native/cache.js';
import { complaint } from '../../native/tools.js';
import { variableName } from '../../native/variable-name.js';
import { parseBinary } from '../../wasm/binary.js';
import type { LineTable } from '../../wasm/line-table.js';
import { functionNames } from '../../wasm/names.js';
import { STACK_END } from '../system/address-space.js';
import type { Clang } from './clang.js';
import type { Unit } from './compile.js';
import { lineTableOf } from './line-table.js';
import { innerPath, withOuterPaths } from './visible-files.js';

export interface Linked {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly lines: LineTable;
  /** The static variables that are large enough to be a heap. */
  readonly arrays: readonly Required<Region>[];
}

/** Raise this when what the cache keeps of a module changes. */
const FORMAT = 3;
const LIBRARIES = '/usr/lib/wasm32-wasip1';
const SMALLEST_ARRAY = 256;

const LINKER_FLAGS = [
  ...[`-L${LIBRARIES}`, `${LIBRARIES}/crt1-reactor.o`, '--entry=_initialize'],
  ...['--stack-first', '-z', `stack-size=${STACK_END}`],
  // WebAssembly has no common symbols, which is how `int count;` in a header links natively.
  '--allow-multiple-definition',
  ...['--export=__stack_pointer', '--allow-undefined-file=callbacks'],
  ...['--no-demangle', '--error-limit=0', '--Map=map', '-o', 'target.wasm'],
];

/** What -fsanitize-coverage calls, and feedback.ts provides. */
const CALLBACKS = [
  'pc_guard_init',
  'pc_guard',
  'switch',
  ...[1, 2, 4, 8].flatMap((bytes) => [`cmp${bytes}`, `const_cmp${bytes}`]),
].map((name) => `__sanitizer_cov_trace_${name}`);

const LIBRARY_FLAGS = [
  ...['c++', 'c++abi', 'c'].map((name) => `-l${name}`),
  ...['signal', 'process-clocks', 'getpid'].map((part) => `-lwasi-emulated-${part}`),
  '/usr/lib/wasm32-unknown-wasip1/libclang_rt.builtins.a',
];

/** Keeps only what `exported` can reach, so a test program's `main` may use what is not to be had here. */
export async function link(
  clang: Clang,
  units: readonly Unit[],
  exported: readonly string[],
  ownFiles: readonly string[],
): Promise<Linked> {
  requireOneDefinition(units);
  const files = new Map(units.map(({ object }, i) => [`${i}.o`, Buffer.from(object, 'base64')]));
  const args = [
    ...LINKER_FLAGS,
    ...exported.map((name) => `--export=${name}`),
    ...files.keys(),
    ...LIBRARY_FLAGS,
  ];
  files.set('callbacks', Buffer.from([...CALLBACKS, 'af_moved'].join('\n')));
  const key = ['wasm32 module', units.map(({ identity }) => identity), args, ownFiles, FORMAT];
  const { library } = await cachedLibrary(key, async (output) => {
    const { ok, printed, outputs } = await clang.run({
      tool: 'wasm-ld',
      args,
      files,
      outputs: ['target.wasm', 'map'],
    });
    if (!ok) throw linkError(withOuterPaths(printed));
    const [module, map] = outputs.map((bytes) => Buffer.from(bytes));
    requireMatchingCalls(module);
    const lines = await lineTableOf(clang, module, new Set(ownFiles.map((file) => innerPath(file))));
    writeFileSync(
      output,
      JSON.stringify({ bytes: module.toString('base64'), lines, arrays: arraysIn(map.toString()) }),
    );
    return [];
  });
  const kept = JSON.parse(readFileSync(library, 'utf8'));
  return { ...kept, bytes: Buffer.from(kept.bytes, 'base64') };
}

function requireOneDefinition(units: readonly Unit[]): void {
  const seen = new Set<string>();
  for (const name of units.flatMap(({ functions }) => functions)) {
    if (seen.has(name) && !/^(main|__main_\w+|__original_main)$/.test(name))
      throw new InputError(`The files do not link: two of them define ${readableName(name)}. Leave one out.`);
    seen.add(name);
  }
}

function linkError(printed: string): InputError {
  const missing = [
    ...new Set([...printed.matchAll(/undefined symbol: (\S+)/g)].map(([, name]) => readableName(name))),
  ];
  if (missing.length === 0) return complaint('The files do not link as 32-bit WebAssembly.', printed);
  return new InputError(
    `The target uses ${missing.slice(0, 10).join(', ')}, which nothing in a 32-bit WebAssembly build defines. Add the source file that does: it cannot link this machine's libraries.`,
  );
}

/** The linker turns such a call into a trap, which would be reported as the allocator's fault. */
function requireMatchingCalls(module: Buffer): void {
  const name = [...functionNames(parseBinary(module)).values()]
    .map((each) => /^signature_mismatch:(.+)/.exec(each)?.[1])
    .find(Boolean);
  if (name) {
    throw new InputError(
      `${readableName(name)} is called with other types than it is defined with, which WebAssembly cannot do. Declare it rightly in each file that calls it.`,
    );
  }
}

/** The map has a line of address, file offset, size and `file:(.bss.symbol)` for each variable. */
function arraysIn(map: string): Required<Region>[] {
  return [...map.matchAll(/^ *([\da-f]+) +[\da-f]+ +([\da-f]+) +\d+\.o:\(\.(?:bss|data)\.(.+)\)$/gm)]
    .map(([, start, size, symbol]) => ({
      name: variableName(symbol),
      start: Number.parseInt(start, 16),
      size: Number.parseInt(size, 16),
    }))
    .filter(({ size }) => size >= SMALLEST_ARRAY);
}
