export interface Figures {
  /** The calls in one pass over the workload. */
  readonly calls: number;
  /** With each stretch of the workload taken at its best over several passes. */
  readonly callsPerSecond: number;
  /** The slowest call, each taken at its best over several passes, with one reading of the clock. */
  readonly worstCallNs: number;
  /** The most requested bytes live at once, as a share of `footprintBytes`. */
  readonly peakUtilisation: number;
  /** The share of `footprintBytes` that lay in holes even when the most bytes were live. */
  readonly fragmentation: number;
  /** The pages of 4 KiB that a block ever lay in. */
  readonly footprintBytes: number;
  readonly heapBytes: number;
  readonly refused: number;
}

/** How one target did on one workload. Plain data, so that it can leave the target's process. */
export type Measurement =
  | ({ readonly status: 'ok'; readonly notes: readonly string[] } & Figures)
  /** It could not run the workload, which is no fault. */
  | { readonly status: 'not-applicable' | 'too-slow'; readonly reason: string }
  | { readonly status: 'crash' | 'hang'; readonly reason: string };

export interface TargetMeasurements {
  readonly target: string;
  /** False after a crash or a hang. */
  readonly ok: boolean;
  readonly workloads: readonly (Measurement & { readonly workload: string })[];
}

export interface Budget {
  /** Timed passes are repeated for this many milliseconds. */
  readonly time: number;
  /** A pass is given up after this many milliseconds. */
  readonly timeout: number;
}
