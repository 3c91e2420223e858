/** What to build and how. With the tools' identities, it is the key of the build in the cache. */
export interface Recipe {
  /** Absolute paths. */
  readonly sources: readonly string[];
  /** Where relative paths in `flags` start. */
  readonly directory: string;
  readonly flags: readonly string[];
  readonly prefix?: string;
  /** The C++ or Rust type to test. */
  readonly type?: string;
  /** What the user declared. Generated glue must know it, to free a block with the layout that it was allocated with. */
  readonly alignment?: number;
  readonly sanitize: boolean;
  /** Report each atomic and each access to memory, so that a call can be paused there. */
  readonly preemptible?: boolean;
  /** `lines` implies `feedback`, and turns optimisation off so that every line keeps its own code. */
  readonly instrument: 'none' | 'feedback' | 'lines';
}
