import type { Stats, WalkedBlock } from '../../contract.js';
import { messageOf } from '../../input-error.js';
import { FIGURES } from '../../model/inspection.js';
import type { Size } from '../../model/operation.js';
import type { WideAllocator } from '../../model/subject.js';
import { checkOf } from '../own-check.js';
import { plainMethods } from '../plain-methods.js';
import type { Entries, Entry } from './entries.js';
import type { FaultExplainer } from './faults.js';
import type { Runtime } from './runtime.js';

/** Calls an entry and gives the low 32 bits of its result. */
type Caller = (entry: Entry | 'constructors', a?: Size, b?: Size) => number;

export function callerOf(runtime: Runtime, { functions }: Entries, explain: FaultExplainer): Caller {
  const addresses = new Map(
    Object.entries(functions).map(([entry, { symbol }]) => [entry, runtime.bind(entry, symbol)]),
  );
  addresses.set('constructors', runtime.constructors());
  return (entry, a = 0, b = 0) => {
    const result = runtime.call(addresses.get(entry) ?? 0, a, b);
    if (result < 0)
      throw explain(result, entry === 'constructors' ? 'a constructor' : (functions[entry]?.name ?? entry));
    return result;
  };
}

/** The target's functions as methods. It has no state of its own, so one serves every case. */
export function allocatorOf(runtime: Runtime, entries: Entries, explain: FaultExplainer): WideAllocator {
  const { functions } = entries;
  const { malloc, free, realloc, calloc, alignedAlloc, usableSize } = runtime;
  const call = callerOf(runtime, entries, explain);
  const aligned = functions.alignedAlloc ? 'alignedAlloc' : 'posixMemalign';
  const checked = (result: number, entry: Entry): number => {
    if (result < 0) throw explain(result, functions[entry]?.name ?? entry);
    return result;
  };

  const allocator: WideAllocator = {
    malloc: (size) => checked(malloc(size), 'malloc'),
  };
  if (functions.free) allocator.free = (ptr, size, align) => void checked(free(ptr, size, align), 'free');
  if (functions.realloc) {
    allocator.realloc = (ptr, size, oldSize, align) => checked(realloc(ptr, size, oldSize, align), 'realloc');
  }
  if (functions.calloc) allocator.calloc = (count, size) => checked(calloc(count, size), 'calloc');
  if (functions[aligned])
    allocator.alignedAlloc = (align, size) => checked(alignedAlloc(align, size), aligned);
  if (functions.usableSize) allocator.usableSize = (ptr) => checked(usableSize(ptr), 'usableSize');
  const plain = plainMethods({
    has: (kind) => kind in functions,
    call: (kind, [a, b]) => call(kind, a, b),
    pointer: runtime.pointer,
    token: runtime.lastResult,
  });
  Object.assign(allocator, plain);
  if (functions.check) {
    allocator.check = checkOf(entries, {
      call: () => call('check'),
      printed: () => runtime.output(2) || runtime.output(1),
      isComplaint: (fault) => /^(SIGABRT|exit)/.test(messageOf(fault)),
    });
  }
  if (functions.stats) allocator.stats = () => readStats(runtime, call);
  if (functions.walk) allocator.walk = () => readWalk(runtime, call);
  return allocator;
}

/** The same allocator, whose calls to `af_moved` are added to `moves` as each method returns. */
export function reportingMoves(allocator: WideAllocator, runtime: Runtime, moves: unknown[]): WideAllocator {
  const reporting =
    (method: (...args: unknown[]) => unknown) =>
    (...args: unknown[]): unknown => {
      const result = method(...args);
      for (let i = 0, count = runtime.takeMoves(); i < count; i++) moves.push(runtime.movedAddress(i));
      return result;
    };
  return {
    ...allocator,
    ...Object.fromEntries(Object.entries(allocator).map(([name, method]) => [name, reporting(method)])),
  };
}

/** `FIGURES` is in the order of `struct af_figures`. */
function readStats(runtime: Runtime, call: Caller): Stats {
  call('stats', runtime.blankFigures());
  const stats: Stats = {};
  FIGURES.forEach((figure, index) => {
    const value = runtime.figure(index);
    if (value >= 0) stats[figure] = value;
  });
  return stats;
}

function readWalk(runtime: Runtime, call: Caller): WalkedBlock[] {
  call('walk', runtime.freshVisitor());
  return Array.from({ length: runtime.walkedCount() }, (_, i) => ({
    offset: runtime.walked(i, 0),
    size: runtime.walked(i, 1),
    free: runtime.walked(i, 2) === 1,
  }));
}
