/*
 * All memory that a target is given or obtains lies in one reserved window, inaccessible until it is handed out.
 * The checker knows addresses as offsets into the window, so they are the same in every process.
 *
 *     GiB  0         2          4        8           16         112
 *          | arena   | globals  | sbrk   | libc heap | mmap     |
 *
 * The first two parts are really elsewhere. The globals stay where the loader put them. The arena of a given heap is
 * in a slot below the window; the malloc lab's is below 4 GiB, for mm.c files that keep pointers in 32-bit words.
 */

#define GLOBALS_AT (2 * GIB)
#define BREAK_AT (4 * GIB)
#define LIBC_HEAP_AT (8 * GIB)
#define MAPPINGS_AT (16 * GIB)
#define WINDOW_SIZE (112 * GIB)
#define ARENA_SIZE (GIB + GIB / 2)
#define ARENA_SLOTS 16
#define ARENA_SLOT_SIZE (2 * GIB)
#define ARENA_SLOTS_SIZE ((ARENA_SLOTS + 1) * ARENA_SLOT_SIZE)
#define CONGRUENCE (64 * KIB)

/* Clear of where the kernel, V8 and AddressSanitizer put things, so that even real addresses tend to repeat. */
#define PREFERRED_WINDOW ((uintptr_t)0x480000000000)
#define PREFERRED_LOW_ARENA ((uintptr_t)0x60000000)

static Span window, arena;
static int dirt;

static uintptr_t reserve(uintptr_t preferred, size_t length) {
  void *start = mmap((void *)preferred, length, PROT_NONE, ANONYMOUS, -1, 0);
  return start == MAP_FAILED ? 0 : (uintptr_t)start;
}

/* Drops the pages' contents and makes them inaccessible. */
static void retire(uintptr_t start, size_t length) {
  mmap((void *)start, length, PROT_NONE, ANONYMOUS | MAP_FIXED, -1, 0);
  unpoison(start, smaller(length, GIB));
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
  if (!opened[slot]) mprotect((void *)arena.start, CONGRUENCE << slot, READ_WRITE);
  opened[slot] = true;
  unpoison(arena.start, length);
}

/* The checker's address for a real one, or -1 if it has none. */
static inline int64_t to_checker(uintptr_t real) {
  if (within(arena, real)) return real - arena.start;
  if (real >= window.start + BREAK_AT && real < window.end) return real - window.start;
  if (covers(image.data, real, 0)) return GLOBALS_AT + real - image.base;
  return -1;
}

static inline uintptr_t to_real(uint64_t address) {
  if (address < GLOBALS_AT) return arena.start + address;
  return address < BREAK_AT ? image.base + address - GLOBALS_AT : window.start + address;
}

API void *af_host_real_address(uint64_t address) { return (void *)to_real(address); }

/* Says what the last fault touched, in words that are the same in every process. */
API const char *af_host_fault_access(void) {
  static char text[80];
  if (fault.address == UINTPTR_MAX || (fault.signal != SIGSEGV && fault.signal != SIGBUS)) return "";
  if (fault.address == 0) return "null pointer access";
  if (fault.address < CONGRUENCE) sprintf(text, "null pointer access (offset %lu)", fault.address);
  else if (to_checker(fault.address) >= 0) sprintf(text, "access to address %ld", to_checker(fault.address));
  else return "wild pointer access";
  return text;
}
