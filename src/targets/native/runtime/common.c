/* Small things that every part uses. */

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB ((size_t)1 << 30)
#define TIB ((size_t)1 << 40)
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define READ_WRITE (PROT_READ | PROT_WRITE)
#define ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)

typedef struct {
  uintptr_t start, end;
} Span;

static size_t page_size;

/* libc's own, which AddressSanitizer does not watch: the runtime rewrites red zones along with the rest. */
static void *(*raw_copy)(void *, const void *, size_t);
static void *(*raw_fill)(void *, int, size_t);

/* Null unless AddressSanitizer is loaded. */
static void (*asan_poison)(void *, size_t);
static void (*asan_unpoison)(void *, size_t);
static size_t shadow_scale, shadow_offset;

static void start_common(void) {
  page_size = getpagesize();
  void *libc = dlopen("libc.so.6", RTLD_NOW);
  raw_copy = libc ? dlsym(libc, "memcpy") : (void *)memcpy;
  raw_fill = libc ? dlsym(libc, "memset") : (void *)memset;
  asan_poison = dlsym(RTLD_DEFAULT, "__asan_poison_memory_region");
  asan_unpoison = dlsym(RTLD_DEFAULT, "__asan_unpoison_memory_region");
  void (*get_shadow_mapping)(size_t *, size_t *) = dlsym(RTLD_DEFAULT, "__asan_get_shadow_mapping");
  if (get_shadow_mapping) get_shadow_mapping(&shadow_scale, &shadow_offset);
}

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static size_t larger(size_t a, size_t b) { return a > b ? a : b; }
static uintptr_t round_up(uintptr_t value, size_t unit) { return (value + unit - 1) & -unit; }
static uintptr_t page_up(uintptr_t value) { return round_up(value, page_size); }
static uintptr_t page_down(uintptr_t value) { return value & -page_size; }
static size_t length_of(Span span) { return span.end - span.start; }
static bool within(Span span, uintptr_t address) { return address - span.start < length_of(span); }

static bool covers(Span span, uintptr_t address, size_t length) {
  return address >= span.start && address <= span.end && length <= span.end - address;
}

/* Empty if they do not meet. */
static Span overlap_of(Span a, Span b) {
  uintptr_t start = larger(a.start, b.start);
  return (Span){start, larger(start, smaller(a.end, b.end))};
}

/* Inaccessible address space, at `preferred` if that is free. 0 if there is none. */
static uintptr_t reserve(uintptr_t preferred, size_t length) {
  void *start = mmap((void *)preferred, length, PROT_NONE, ANONYMOUS, -1, 0);
  return start == MAP_FAILED ? 0 : (uintptr_t)start;
}

static void poison(uintptr_t start, size_t length) {
  if (asan_poison) asan_poison((void *)start, length);
}

static void unpoison(uintptr_t start, size_t length) {
  if (!asan_unpoison) return;
  if (length < 64 * MIB) return asan_unpoison((void *)start, length);
  /* Writing the shadow of a large reservation would fill the machine, so its whole pages are dropped. */
  size_t unit = page_size << shadow_scale;
  Span middle = {round_up(start, unit), (start + length) & -unit};
  asan_unpoison((void *)start, middle.start - start);
  madvise((void *)(shadow_offset + (middle.start >> shadow_scale)), length_of(middle) >> shadow_scale, MADV_DONTNEED);
  asan_unpoison((void *)middle.end, start + length - middle.end);
}
