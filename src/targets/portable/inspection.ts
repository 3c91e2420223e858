import type { WideAllocator } from '../../model/subject.js';
import type { Exported } from '../wasm/allocator.js';
import type { Host } from '../wasm/host.js';
import { readStats, Walker } from '../wasm/inspection.js';
import { addressOf, RESULT_EXPORT, VISITOR_EXPORT } from './build/exports.js';

/** `af_stats` and `af_walk`, which answer through memory and through a callback of the runtime. */
export class Inspection {
  private readonly walker: Walker;
  readonly visit: Walker['visit'];

  constructor(private readonly host: Host) {
    this.walker = new Walker(host);
    this.visit = this.walker.visit;
  }

  methods(
    exports: WebAssembly.Exports,
    stats: Exported | undefined,
    walk: Exported | undefined,
  ): Pick<WideAllocator, 'stats' | 'walk'> {
    const { host, walker } = this;
    return {
      stats: stats && (() => readStats(host, stats, addressOf(exports, RESULT_EXPORT))),
      walk: walk && (() => walker.read(walk, host.loadU32(addressOf(exports, VISITOR_EXPORT)))),
    };
  }
}
