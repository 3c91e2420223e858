import type { Entries, Entry } from '../native/entries.js';
import type { Exported } from '../wasm/allocator.js';
import { type Signature, TYPE } from '../wasm/binary.js';
import type { EntryPoints } from '../wasm/entry-points.js';
import type { Program } from '../wasm/program.js';
import { isException } from '../wasm/traps.js';
import { addressOf, RESULT_EXPORT } from './build/exports.js';
import { STACK_END } from './system/address-space.js';
import type { System } from './system/system.js';

type Requested = (a: number, b: number) => number;

/** How many bytes each kind of request asks for, from its arguments. */
const REQUESTED: Partial<Record<Entry, Requested>> = {
  malloc: (size) => size,
  realloc: (_, size) => size,
  calloc: (count, size) => count * size,
  alignedAlloc: (_, size) => size,
  posixMemalign: (_, size) => size,
};

/** What the WebAssembly driver calls each function. `functionsOf` gives them under those names. */
export function entryPointsOf({ functions, prefix, takesHeap }: Entries): EntryPoints {
  const names = Object.fromEntries(Object.entries(functions).map(([entry, { name }]) => [entry, name]));
  return { alignedAlloc: names.posixMemalign, ...names, malloc: names.malloc, prefix, takesHeap };
}

/** A size may be declared `uint64_t`, which JavaScript passes as a bigint. */
function withNumbers(
  raw: (...args: (number | bigint)[]) => unknown,
  { params, results }: Signature,
): Exported {
  if (![...params, ...results].includes(TYPE.i64)) return raw as Exported;
  return (...args) => {
    const result = raw(
      ...params.map((type, i) => (type === TYPE.i64 ? BigInt(args[i] ?? 0) : (args[i] ?? 0))),
    );
    return typeof result === 'bigint' ? Number(BigInt.asIntN(32, result)) : (result as number | undefined);
  };
}

/** An instance's exports with the target's functions under their names in the source, each as allocfuzz.h has it. */
export function functionsOf(
  { binary }: Program,
  { functions }: Entries,
  exports: WebAssembly.Exports,
  system: System,
): WebAssembly.Exports {
  const { budget, host } = system;
  const stackPointer = exports.__stack_pointer as WebAssembly.Global;
  const resultAddress = addressOf(exports, RESULT_EXPORT);

  function adapted(entry: Entry, symbol: string): Exported {
    const signature = binary.signatures[binary.exports.get(symbol) ?? 0];
    const raw = withNumbers(exports[symbol] as () => unknown, signature);
    const target = entry === 'posixMemalign' ? asAlignedAlloc(raw) : raw;
    const requested = REQUESTED[entry];
    return (a = 0, b = 0, c = 0, d = 0) => {
      const bytes = requested?.(a, b) ?? 0;
      if (budget.withholds(bytes)) return 0;
      budget.beginCall(bytes);
      host.output = '';
      try {
        return target(a, b, c, d);
      } catch (thrown) {
        // Only a handler puts the stack pointer back, and there was none.
        stackPointer.value = STACK_END;
        if (requested && isException(thrown) && system.lastThrow?.isBadAlloc) return 0;
        throw thrown;
      }
    };
  }

  function asAlignedAlloc(posixMemalign: Exported): Exported {
    const POINTER_BYTES = 4;
    return (align = 0, size = 0) => {
      host.storeU32(resultAddress, 0);
      return posixMemalign(resultAddress, Math.max(align, POINTER_BYTES), size)
        ? 0
        : host.loadU32(resultAddress);
    };
  }

  const named = Object.entries(functions).map(([entry, { name, symbol }]) => [
    name,
    adapted(entry as Entry, symbol),
  ]);
  return { ...exports, ...Object.fromEntries(named) };
}
