import { type Size, toSize } from '../../model/operation.js';
import type { Feedback } from '../../model/subject.js';

const EDGES = 2 ** 16;
const MAX_COMPARISONS = 1024;
/** A comparison in a loop would otherwise fill the log by itself. */
const COMPARISONS_PER_EDGE = 16;

/** A callback from WebAssembly takes as long as this many in native code. */
const CALLBACK_COST = 4;

/** The callbacks of -fsanitize-coverage: which edges a case took, how often, and what it compared. */
export class Coverage implements Feedback {
  /** Addresses say nothing about sizes. */
  isAddress: (value: number) => boolean = () => false;
  /** The memory of the case, which holds the values of a switch. */
  view: DataView | undefined;
  private readonly hits = new Uint32Array(EDGES);
  private taken: number[] = [];
  private edge = 0;
  private stepsTaken = 0;
  private isLogging = false;
  private readonly pairs = new Map<string, readonly Size[]>();
  private readonly loggedAt = new Uint8Array(EDGES);

  readonly imports: WebAssembly.ModuleImports = {
    __sanitizer_cov_trace_pc_guard_init: () => {},
    // Each edge has a variable of its own, four bytes after the last one's.
    __sanitizer_cov_trace_pc_guard: (variable: number) => {
      this.stepsTaken++;
      this.edge = (variable >>> 2) % EDGES;
      if (this.hits[this.edge]++ === 0) this.taken.push(this.edge);
    },
    __sanitizer_cov_trace_switch: (value: bigint, cases: number) => {
      const { view } = this;
      if (!this.isLogging || !view) return;
      // Their number, their width, and then their values.
      for (let i = 0; i < view.getUint32(cases, true); i++)
        this.logWide(view.getBigUint64(cases + 16 + 8 * i, true), value);
    },
    ...Object.fromEntries(
      ['cmp', 'const_cmp'].flatMap((kind) => [
        ...[1, 2, 4].map((bytes) => [
          `__sanitizer_cov_trace_${kind}${bytes}`,
          (a: number, b: number) => void (this.isLogging && this.log(a >>> 0, b >>> 0)),
        ]),
        [
          `__sanitizer_cov_trace_${kind}8`,
          (a: bigint, b: bigint) => void (this.isLogging && this.logWide(a, b)),
        ],
      ]),
    ),
  };

  readonly steps = (): number => this.stepsTaken * CALLBACK_COST;

  begin(): void {
    for (const edge of this.taken) this.hits[edge] = 0;
    this.taken = [];
    this.isLogging = false;
  }

  edges(): number[] {
    const edges: number[] = [];
    for (const edge of this.taken) edges.push(edge, this.hits[edge]);
    return edges;
  }

  comparisonsIn(calls: () => void): Size[] {
    if (this.pairs.size > 0) this.loggedAt.fill(0);
    this.pairs.clear();
    this.isLogging = true;
    calls();
    this.isLogging = false;
    return [...this.pairs.values()].flat();
  }

  private logWide(a: bigint, b: bigint): void {
    this.log(toSize(BigInt.asUintN(64, a)), toSize(BigInt.asUintN(64, b)));
  }

  private log(a: Size, b: Size): void {
    const { pairs, loggedAt, edge } = this;
    if (loggedAt[edge] >= COMPARISONS_PER_EDGE || pairs.size === MAX_COMPARISONS) return;
    if (this.isAddress(Number(a)) || this.isAddress(Number(b))) return;
    const key = `${a} ${b}`;
    if (pairs.has(key)) return;
    pairs.set(key, [a, b]);
    loggedAt[edge]++;
  }
}
