import type { Stats, WalkedBlock } from '../../contract.js';
import { FIGURES } from '../../model/inspection.js';
import type { TargetFault, WideAllocator } from '../../model/subject.js';
import type { Exported } from './allocator.js';
import type { Host } from './host.js';
import { TABLE_EXPORT } from './layout.js';

const NOT_SET = 2 ** 32 - 1;
const WORD_BYTES = 4;

/** A table takes only WebAssembly functions. This is (module (func (export "f") (import "m" "f") (param i32 i32 i32))). */
const WRAPPER = Buffer.from('0061736d0100000001070160037f7f7f00020701016d0166000007050101660000', 'hex');
let compiledWrapper: WebAssembly.Module | undefined;

/** The same function, throwing what `explain` makes of a trap. */
export function explaining(target: Exported, explain: (thrown: unknown) => TargetFault): Exported {
  return (argument) => {
    try {
      return target(argument);
    } catch (thrown) {
      throw explain(thrown);
    }
  };
}

/** Has `af_stats` fill in a `struct af_figures`, whose fields are in the order of `FIGURES`, at `address`. */
export function readStats(host: Host, fill: Exported, address: number): Stats {
  for (const i of FIGURES.keys()) host.storeU32(address + i * WORD_BYTES, NOT_SET);
  fill(address);
  const figures = FIGURES.map((figure, i) => [figure, host.loadU32(address + i * WORD_BYTES)]);
  return Object.fromEntries(figures.filter(([, value]) => value !== NOT_SET));
}

/** Gathers what `af_walk` tells its visitor. */
export class Walker {
  private walked: WalkedBlock[] = [];

  constructor(private readonly host: Host) {}

  readonly visit = (start: number, size: number, isFree: number): void => {
    this.walked.push({ offset: (start >>> 0) - this.host.origin, size: size >>> 0, free: isFree !== 0 });
  };

  /** `visitor` is a function pointer that leads to `visit`. */
  read(walk: Exported, visitor: number): WalkedBlock[] {
    this.walked = [];
    walk(visitor);
    return this.walked;
  }
}

/** `stats` and `walk` for a module that has set nothing aside for them. */
export function inspectionOf(
  exports: WebAssembly.Exports,
  host: Host,
  explain: (thrown: unknown) => TargetFault,
): Pick<WideAllocator, 'stats' | 'walk'> {
  const [stats, walk] = [exports.af_stats, exports.af_walk].map((found) =>
    typeof found === 'function' ? explaining(found as Exported, explain) : undefined,
  );
  const walker = new Walker(host);
  let visitor: number | undefined;
  return {
    stats:
      stats &&
      (() => host.memory.lend(FIGURES.length * WORD_BYTES, (address) => readStats(host, stats, address))),
    walk:
      walk &&
      (() => {
        visitor ??= pointerTo(walker.visit, exports[TABLE_EXPORT] as WebAssembly.Table);
        return walker.read(walk, visitor);
      }),
  };
}

function pointerTo(visit: Walker['visit'], table: WebAssembly.Table): number {
  compiledWrapper ??= new WebAssembly.Module(WRAPPER);
  return table.grow(1, new WebAssembly.Instance(compiledWrapper, { m: { f: visit } }).exports.f);
}
