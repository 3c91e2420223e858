import type { Request } from '../recognise/recognised.js';

/** What to build and how. With the tools' identities, it is the key of the build in the cache. */
export interface Recipe extends Request {
  readonly sanitize: boolean;
  /** Report each atomic and each access to memory, so that a call can be paused there. */
  readonly preemptible?: boolean;
  /** `lines` implies `feedback`, and turns optimisation off so that every line keeps its own code. */
  readonly instrument: 'none' | 'feedback' | 'lines';
}
