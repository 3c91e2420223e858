/*
 * All memory that a target is given or obtains lies in one reserved window, inaccessible until it is handed out.
 * The checker knows addresses as offsets into the window, so they are the same in every process.
 *
 *     GiB  0         2          4        8           16       112           128       2^18
 *          | arena   | globals  | sbrk   | libc heap | mmap   | MAP_32BIT   | vast    | MAP_FIXED
 *
 * The first two parts and the last three (see areas.c) are really elsewhere. The globals stay where the loader put
 * them. The arena of a given heap is in a slot below the window; the malloc lab's is below 4 GiB, for mm.c files that
 * keep pointers in 32-bit words.
 */

#define GLOBALS_AT (2 * GIB)
#define BREAK_AT (4 * GIB)
#define LIBC_HEAP_AT (8 * GIB)
#define MAPPINGS_AT (16 * GIB)
#define WINDOW_SIZE (112 * GIB)
#define LOW_AT WINDOW_SIZE
#define VAST_AT (128 * GIB)
#define FIXED_AT (256 * TIB)
#define ARENA_SIZE (GIB + GIB / 2)
#define ARENA_SLOTS 16
#define ARENA_SLOT_SIZE (2 * GIB)
#define ARENA_SLOTS_SIZE ((ARENA_SLOTS + 1) * ARENA_SLOT_SIZE)
#define CONGRUENCE (64 * KIB)
#define HUGE_PAGE (2 * MIB)
#define DENSE_SIZE (64 * MIB)

/* Clear of where the kernel, V8 and AddressSanitizer put things, so that even real addresses tend to repeat. */
#define PREFERRED_WINDOW ((uintptr_t)0x420000000000)
#define PREFERRED_LOW_ARENA ((uintptr_t)0x60000000)

static Span window, arena;
static int dirt;

/* Drops the pages' contents and makes them inaccessible. */
static void retire(uintptr_t start, size_t length) {
  mmap((void *)start, length, PROT_NONE, ANONYMOUS | MAP_FIXED, -1, 0);
  unpoison(start, length);
}

/*
 * Every case gets new pages, and one fault for a huge page costs far less than the 512 that it stands for. Only the
 * `dense` part of an area gets them, so that memory which is touched here and there does not fill the machine.
 */
static void prefer_huge_pages(Span span, Span dense) {
  Span part = overlap_of(span, dense);
  if (round_up(part.start, HUGE_PAGE) + HUGE_PAGE <= part.end) madvise((void *)part.start, length_of(part), MADV_HUGEPAGE);
}

static bool start_window(void) {
  uintptr_t reserved = reserve(PREFERRED_WINDOW - ARENA_SLOTS_SIZE, ARENA_SLOTS_SIZE + WINDOW_SIZE + GIB);
  window.start = round_up(reserved + ARENA_SLOTS_SIZE, GIB);
  window.end = window.start + WINDOW_SIZE;
  return reserved != 0;
}

static bool use_low_arena(void) {
  uintptr_t reserved = reserve(PREFERRED_LOW_ARENA - CONGRUENCE, ARENA_SIZE + CONGRUENCE);
  arena.start = round_up(reserved + 1, CONGRUENCE);
  arena.end = arena.start + ARENA_SIZE;
  return reserved && mprotect((void *)arena.start, ARENA_SIZE, READ_WRITE) == 0;
}

/* Each power of two has a slot of its own, because changing a page's protection costs far more than filling it. */
static void use_arena_for(size_t length) {
  static bool opened[ARENA_SLOTS];
  size_t slot = 0;
  while (CONGRUENCE << slot < length) slot++;
  arena.start = window.start - (slot + 1) * ARENA_SLOT_SIZE;
  arena.end = arena.start + ARENA_SIZE;
  if (!opened[slot]) {
    mprotect((void *)arena.start, CONGRUENCE << slot, READ_WRITE);
    prefer_huge_pages((Span){arena.start, arena.start + (CONGRUENCE << slot)}, arena);
  }
  opened[slot] = true;
  unpoison(arena.start, length);
}
