/**
 * A real memory can never shrink, and a new one costs milliseconds in page faults and garbage collection. So
 * every case runs in the same 4 GiB of address space, and the module is rewritten to see a part of it:
 *
 *     0                    size            MAX_PAGES                                        4 GiB
 *     | the module's memory | traps ...     | size, limit, flags   | dirty map | page flags |
 *
 * The rewritten code checks each access against `size` and notes each write in the dirty map, one byte for
 * each granule, so that the next case has only those granules to wipe. A module that allocfuzz built itself is
 * `paged`: each granule that it touches must also have the flag for that kind of access.
 */

export const PAGE_BYTES = 2 ** 16;
export const GRANULE_SHIFT = 12;
export const ADDRESS_SPACE_PAGES = 2 ** 16;

/** The cap on growth. */
export const MAX_PAGES = ADDRESS_SPACE_PAGES - 32;
export const MAX_BYTES = MAX_PAGES * PAGE_BYTES;

/** The address of the size in bytes. */
export const SIZE_ADDRESS = MAX_BYTES;
/** The address of the size in bytes beyond which growth is refused. */
export const LIMIT_ADDRESS = SIZE_ADDRESS + 4;
/** The address of a flag that a refused growth sets. */
export const REFUSED_ADDRESS = SIZE_ADDRESS + 8;
/** The address of the pointer that a Rust panic leaves (see panics.ts), or of 0. */
export const PANIC_ADDRESS = SIZE_ADDRESS + 12;
/** The address of the watched byte's address, with its bits flipped so that 0 matches no store. */
export const WATCHED_ADDRESS = SIZE_ADDRESS + 16;
/** The address of the address that a paged module was last stopped at. */
export const FAULT_ADDRESS = SIZE_ADDRESS + 20;
/** The address of the number of times that growth has been asked for. */
export const REQUESTS_ADDRESS = SIZE_ADDRESS + 24;
/** The addresses of the number of the first such request to refuse, and of how many to refuse. */
export const FIRST_REFUSED_ADDRESS = SIZE_ADDRESS + 28;
export const REFUSED_COUNT_ADDRESS = SIZE_ADDRESS + 32;
export const DIRTY_MAP_ADDRESS = SIZE_ADDRESS + PAGE_BYTES;
export const DIRTY = 1;

/** The size of a paged module's memory, which is as much as there is room to keep flags for. */
export const PAGED_BYTES = 3.5 * 2 ** 30;
export const PAGE_FLAGS_ADDRESS = DIRTY_MAP_ADDRESS + 2 ** (32 - GRANULE_SHIFT);
export const PAGE_FLAGS = { read: 1, write: 2 } as const;

/** Where the rewritten module imports the address space from. */
export const MEMORY_IMPORT = { module: 'allocfuzz', name: 'memory' } as const;
/** The table through which a watched module announces a store (see store-watch.ts). */
export const WATCHER_EXPORT = 'allocfuzz.watcher';
/** The module's own table of function pointers, where the visitor for `af_walk` goes (see inspection.ts). */
export const TABLE_EXPORT = 'allocfuzz.table';
