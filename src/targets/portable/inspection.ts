import type { Stats, WalkedBlock } from '../../contract.js';
import type { WideAllocator } from '../../model/subject.js';
import type { Exported } from '../wasm/allocator.js';
import type { Host } from '../wasm/host.js';
import { addressOf, RESULT_EXPORT, VISITOR_EXPORT } from './build/exports.js';

/** In the order of `struct af_figures`. */
const FIGURES = ['liveBlocks', 'usedBytes', 'freeBytes', 'largestFree'] as const;
const NOT_SET = 2 ** 32 - 1;
const WORD_BYTES = 4;

/** `af_stats` and `af_walk`, which answer through memory and through a callback of the runtime. */
export class Inspection {
  private walked: WalkedBlock[] = [];

  constructor(private readonly host: Host) {}

  readonly visit = (start: number, size: number, isFree: number): void => {
    this.walked.push({ offset: (start >>> 0) - this.host.origin, size: size >>> 0, free: isFree !== 0 });
  };

  methods(
    exports: WebAssembly.Exports,
    stats: Exported | undefined,
    walk: Exported | undefined,
  ): Pick<WideAllocator, 'stats' | 'walk'> {
    const { host } = this;
    return {
      stats: stats && (() => this.readStats(stats, addressOf(exports, RESULT_EXPORT))),
      walk:
        walk &&
        (() => {
          this.walked = [];
          walk(host.loadU32(addressOf(exports, VISITOR_EXPORT)));
          return this.walked;
        }),
    };
  }

  private readStats(fill: Exported, address: number): Stats {
    const { host } = this;
    for (const i of FIGURES.keys()) host.storeU32(address + i * WORD_BYTES, NOT_SET);
    fill(address);
    const figures = FIGURES.map((figure, i) => [figure, host.loadU32(address + i * WORD_BYTES)]);
    return Object.fromEntries(figures.filter(([, value]) => value !== NOT_SET));
  }
}
