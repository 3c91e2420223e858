/**
 * Every number that a leak verdict rests on. Budgets count calls or blocks, never time, so a verdict depends on the
 * case alone. A name in backticks is the correct allocator in properties/oddities/ that needs the number.
 */

const MIB = 2 ** 20;

// Any probe

/** A fill that has not ended by this many blocks is given up, and proves nothing. It bounds a probe's cost. */
export const FILL_LIMIT = 4096;

/**
 * The longest quarantine that is told from a leak: so many frees are spent on pushing blocks out of one.
 * `strict-quarantine` holds 16; this leaves room for long ones, and costs no more than one fill.
 */
export const LONGEST_QUARANTINE = 2048;

/** What a tiny block is taken to cost. Most cost under half of this, so the quarantine trial keeps half its heap. */
export const TINY_BLOCK_BYTES = 64;

/**
 * Random placement spoils the quarantine trial, as blocks do not come back where they were. So a heap that held no
 * more than this many blocks is excused by any delay in reuse. `random-quarantine` needs it.
 */
export const FEW_BLOCKS = 32;

// Refills: fill the heap with one size, empty it, and fill it again

/** Sizes of which more than this many would fit are not tried, to keep the refills within their share of a search. */
export const USUAL_FILL = 1024;

/** A pool of small blocks that accepts no small heap has no such size. It is filled all the same, up to this many. */
export const LONGEST_FILL = 2 ** 17;

/**
 * So many fills in a row must agree before a lower count is believed. `random-inside-hole` fits another number each
 * time: the chance that 15 falls come with no rise is 1 in 16!.
 */
export const CONVINCING_FILLS = 15;

/** Counts that neither rise nor convince by now never will. It bounds the cost. */
export const MOST_FILLS = 4 * CONVINCING_FILLS;

// Cycles: repeat the case, freeing everything each time

/** Longer cases cost too much to repeat. The search makes plenty of short ones. */
export const LONGEST_CYCLE = 64;

/** So do larger requests, since every round may touch new pages. A lone `malloc` touches few, and may be larger. */
export const LARGEST_CYCLE_REQUEST = { any: MIB, lone: 16 * MIB };

/**
 * The heap has settled when so many rounds in a row reach no new address. A loss that skips more rounds is left to
 * the refills; a growing heap has none, and so is watched for longer.
 */
export const QUIET_ROUNDS = { fixed: 4, growing: 20 };

/**
 * The calls that the rounds may make. A fixed heap gets enough to lose 100 KiB by the smallest blocks, and a growing
 * one enough to show slow growth by 8 bytes a round. `rotating` would otherwise go round the largest heap.
 */
export const CYCLE_CALLS = { fixed: 2 ** 14, growing: 2 ** 19 };

/**
 * A loss goes on if so many rounds each lost a block. Once or twice may be chance: in `no-split-trimming` a new
 * header can come to lie where a small block was.
 */
export const LOSING_ROUNDS = 3;

/**
 * A heap has run dry when under this share of its blocks still fit. Slivers cost `split-no-merge` up to two thirds
 * of them. Blocks that are lost whole are better evidence, and with those it is enough that this share is gone: more
 * than the count of `random-inside-hole` varies.
 */
export const DRY_SHARE = 1 / 8;

// Growth: the cycles of a heap that takes memory from the system

/** The rounds after which the trend is first looked at. By then `no-split` has all the blocks that it will need. */
export const TREND_ROUNDS = 256;

/** A heap is still growing if the later half of the rounds caused this share of its growth. A steady leak gives 1/2. */
export const LATE_GROWTH_SHARE = 1 / 4;

/** Fast growth is watched for twice the longest quarantine, and for more bytes than a cache is likely to hold. */
export const FAST_GROWTH = { rounds: 2 * LONGEST_QUARANTINE, bytes: 15 * MIB };

/**
 * Slow growth is watched for more rounds than the 16,384 smallest blocks that hardened_malloc quarantines, and for
 * more bytes than a page of each size class takes, at the 64 KiB of mimalloc. Neither may be much more: see below.
 */
export const SLOW_GROWTH = { rounds: 20_000, bytes: MIB };

/**
 * A proof that would need more blocks than this is left to a shorter case. An allocator that walks its lost blocks
 * in every call takes 2^29 steps to get here, which is seconds. With 32 bytes a block, slow growth ends here too.
 */
export const MOST_BLOCKS = 2 ** 15;

// Footprint: what a growing heap holds after the case's own calls

/** Arenas that are mapped before they are needed, such as the 32 MiB segments of mimalloc. */
export const FOOTPRINT_ALLOWANCE = 128 * MIB;

/** What each request may cost if nothing is ever reused: its size rounded up generously, and pages with guards. */
export const REQUEST_ALLOWANCE = { timesSize: 4, bytes: 16384 };

/** A step this large, once for each size, is address space set aside for a size class, as hardened_malloc does. */
export const LEAST_RESERVATION = 16 * MIB;

/** WebAssembly has no address space to set aside. Only its first step is excused, as an arena of up to this size. */
export const LARGEST_FIRST_STEP = 1024 * MIB;
