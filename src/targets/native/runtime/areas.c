/*
 * The stretches of address space that mappings are served from. Each is reserved for good, so that the host never
 * gets a part of it, and all but the first only once a target has need of it.
 */

#define LOW_SIZE (768 * MIB - CONGRUENCE)
#define VAST_SIZE (16 * TIB)
#define PREFERRED_LOW ((uintptr_t)0x50000000)
#define PREFERRED_VAST (PREFERRED_WINDOW + TIB)

/* The window's part; one for MAP_32BIT; one for what the window cannot hold; then those that MAP_FIXED asked for. */
enum { USUAL_AREA, LOW_AREA, VAST_AREA, FIRST_FIXED_AREA };

static struct {
  Span span;
  /* Nothing outside this has been mapped in this case. */
  Span used;
} areas[256];
static size_t area_count = FIRST_FIXED_AREA;

static void reset_areas(void) {
  areas[USUAL_AREA].span = (Span){window.start + MAPPINGS_AT, window.end};
  for (size_t i = 0; i < area_count; i++) {
    if (areas[i].used.end) retire(areas[i].used.start, length_of(areas[i].used));
    areas[i].used = (Span){0, 0};
  }
}

static Span low_area(void) {
#ifdef MAP_32BIT
  for (size_t size = LOW_SIZE; !areas[LOW_AREA].span.start && size >= MIB; size = page_down(size / 2)) {
    char *start = mmap((void *)PREFERRED_LOW, size, PROT_NONE, ANONYMOUS | MAP_32BIT, -1, 0);
    if (start == MAP_FAILED) continue;
    areas[LOW_AREA].span = (Span){round_up((uintptr_t)start, CONGRUENCE), (uintptr_t)start + size};
  }
#endif
  return areas[LOW_AREA].span;
}

static Span vast_area(void) {
  for (size_t size = VAST_SIZE; !areas[VAST_AREA].span.start && size > WINDOW_SIZE; size /= 2) {
    uintptr_t start = round_up(reserve(PREFERRED_VAST, size + GIB), GIB);
    if (start) areas[VAST_AREA].span = (Span){start, start + size};
  }
  return areas[VAST_AREA].span;
}

/* The area that holds the address, or `area_count`. */
static size_t area_at(uintptr_t address) {
  size_t i = 0;
  while (i < area_count && !within(areas[i].span, address)) i++;
  return i;
}

static bool add_fixed_area(Span span) {
  if (area_count == COUNT(areas) || span.start < CONGRUENCE || span.end > FIXED_AT) return false;
  uintptr_t reserved = reserve(span.start, length_of(span));
  if (reserved != span.start) {
    if (reserved) munmap((void *)reserved, length_of(span));
    return false;
  }
  for (size_t i = FIRST_FIXED_AREA; i < area_count; i++) {
    if (areas[i].span.end == span.start) return areas[i].span.end = span.end, true;
    if (areas[i].span.start == span.end) return areas[i].span.start = span.start, true;
  }
  areas[area_count++].span = span;
  return true;
}

/* Makes sure that all of the span lies in areas. False if any of it is the host's. */
static bool claim(Span span) {
  for (size_t i = 0; i < FIRST_FIXED_AREA; i++) {
    if (length_of(overlap_of(areas[i].span, span))) return covers(areas[i].span, span.start, length_of(span));
  }
  for (uintptr_t at = span.start; at < span.end; at = areas[area_at(at)].span.end) {
    if (area_at(at) < area_count) continue;
    Span gap = {at, span.end};
    for (size_t i = FIRST_FIXED_AREA; i < area_count; i++) {
      if (within(gap, areas[i].span.start)) gap.end = areas[i].span.start;
    }
    if (!add_fixed_area(gap)) return false;
  }
  return true;
}

static void note_used(Span span) {
  for (size_t i = 0; i < area_count; i++) {
    Span part = overlap_of(areas[i].span, span);
    Span used = areas[i].used.end ? areas[i].used : part;
    if (length_of(part)) areas[i].used = (Span){smaller(used.start, part.start), larger(used.end, part.end)};
  }
}

/* Whatever lies outside the areas is the host's, and a wrong length must not take it away. */
static void retire_in_areas(Span span) {
  for (size_t i = 0; i < area_count; i++) {
    Span part = overlap_of(areas[i].span, span);
    if (length_of(part)) retire(part.start, length_of(part));
  }
}

/* The checker's address for a real one, or -1 if it has none. */
static inline int64_t to_checker(uintptr_t real) {
  if (within(arena, real)) return real - arena.start;
  if (real >= window.start + BREAK_AT && real < window.end) return real - window.start;
  if (covers(image.data, real, 0)) return GLOBALS_AT + real - image.base;
  size_t area = area_at(real);
  if (area == area_count) return -1;
  if (area >= FIRST_FIXED_AREA) return FIXED_AT + real - CONGRUENCE;
  return (area == LOW_AREA ? LOW_AT : VAST_AT) + real - areas[area].span.start;
}

static inline uintptr_t to_real(uint64_t address) {
  if (address < GLOBALS_AT) return arena.start + address;
  if (address < BREAK_AT) return image.base + address - GLOBALS_AT;
  if (address < LOW_AT) return window.start + address;
  if (address < VAST_AT) return areas[LOW_AREA].span.start + address - LOW_AT;
  if (address < FIXED_AT) return areas[VAST_AREA].span.start + address - VAST_AT;
  /* Shifted, so that the first segment in memory.ts does not start at a null pointer. */
  return address - FIXED_AT + CONGRUENCE;
}

API void *af_host_real_address(uint64_t address) { return (void *)to_real(address); }
