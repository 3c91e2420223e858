/** What the leak probes measure, and all that the judge knows. */

/** The heap was filled with blocks of one size and emptied, over and over. */
export interface Refills {
  readonly size: number;
  /** How many fitted each time. None is above the one before. */
  readonly counts: readonly number[];
  /** Whether the case's calls were made again before each later fill. */
  readonly repeatsCase: boolean;
  /** Whether the later fills used only addresses of the first. */
  readonly keepsAddresses: boolean;
  /** For how many fills in a row none of the first fill's missing addresses has come back. */
  readonly quietFills: number;
}

/** What became of the blocks of the repeated case, when all the heap's free memory was asked for. */
export interface Returns {
  /** The blocks, one for each address. */
  readonly blocks: number;
  /** Those that came back in one piece, or were cut short and whose tail came back as a block of its own. */
  readonly whole: number;
  /** Those of which no byte came back. */
  readonly lost: number;
  /** How many rounds the lost ones come from. */
  readonly losingRounds: number;
}

/** The case was repeated until a request was refused that had been served at first. */
export interface Starvation extends Returns {
  readonly rounds: number;
  /** The case's smallest request. */
  readonly size: number;
  /** How many blocks of that size fit now, and how many fit after one round on a fresh heap. */
  readonly left: number;
  readonly atFirst: number;
}

/** The case is being repeated on a heap that grows by itself. */
export interface Growth {
  readonly rounds: number;
  readonly calls: number;
  /** The bytes that one round asks for. */
  readonly roundBytes: number;
  /** How many addresses blocks have had, and the bytes of the pages that those lie in. */
  readonly blocks: number;
  readonly reachedBytes: number;
  /** The heap's footprint after the first round, a quarter of the rounds, half of them, and all. */
  readonly footprints: readonly [first: number, quarter: number, half: number, now: number];
}

/** What a growing heap took during the case's own calls. */
export interface Intake {
  readonly grown: number;
  /** The size of each request. */
  readonly requests: readonly number[];
  /** The requests before those, in a case that is too long to hold. */
  readonly earlier?: { readonly requests: number; readonly requestedBytes: number };
  /** The sum of the steps that were taken for reservations of address space. */
  readonly reserved: number;
  readonly served: number;
  readonly peakBytes: number;
}

/** How many blocks did not fit again, and how many did. */
export interface Loss {
  readonly missing: number;
  readonly left: number;
}

/** How fresh heaps delay the reuse of freed blocks. */
export interface Delay {
  /** How many frees brought back large blocks that had gone missing. 0 if none went missing, or not all came back. */
  readonly flushedBy: number;
  /** Whether a block freed in a full heap was withheld, and one was served after more frees. */
  readonly reusesLate: boolean;
}
