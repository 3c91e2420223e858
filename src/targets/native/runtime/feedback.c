/* The callbacks of -fsanitize-coverage: which edges a case took, how often, and what it compared. */

#define EDGE_BITS 16
#define COMPARISON_BITS 12
#define MAX_COMPARISONS 1024
/* A comparison in a loop would otherwise fill the log by itself. */
#define COMPARISONS_PER_SITE 16

static struct {
  uint32_t previous;
  uint32_t hits[1 << EDGE_BITS];
  /* The edges with hits, so that a case costs as much as it touched and no more. */
  uint16_t taken[1 << EDGE_BITS];
  size_t taken_count;
  /* The hits that have been cleared. */
  uint64_t earlier_steps;
  /* Each edge with hits, and their number, as last reported. */
  uint32_t report[2 << EDGE_BITS];
} edges;

static struct {
  bool logging;
  uint64_t pairs[2 * MAX_COMPARISONS];
  size_t count;
  /* Open addressing; an entry is the index of a pair, plus one. */
  uint16_t index[1 << COMPARISON_BITS];
  uint8_t per_site[1 << COMPARISON_BITS];
} comparisons;

/* With line coverage: a byte for each byte of code, set where a callback returned to. */
static uint8_t *reached;

#define CALLER ((uintptr_t)__builtin_return_address(0) - image.base)

static inline uint32_t hash_to(int bits, uint64_t value) { return value * 0x9e3779b97f4a7c15u >> (64 - bits); }

static inline __attribute__((always_inline)) void note_edge(uintptr_t offset) {
  uint32_t block = hash_to(EDGE_BITS, offset), edge = block ^ edges.previous;
  edges.previous = block >> 1;
  if (__builtin_expect(edges.hits[edge]++ == 0, 0)) edges.taken[(uint16_t)edges.taken_count++] = edge;
  if (__builtin_expect(reached != NULL, 0)) reached[offset] = 1;
}

HOOK(void, __sanitizer_cov_trace_pc)(void) { note_edge(CALLER); }

/* Addresses say nothing about sizes, and some differ from process to process. */
static bool looks_like_address(uint64_t value) {
  Span heap = lab.in_use ? (Span){arena.start, lab.dirtied_to} : arena;
  return covers(heap, value, 0) || covers(window, value, 0) || covers(stack, value, 0) ||
         covers((Span){image.base, image.data.end}, value, 0) || within(areas[VAST_AREA].span, value);
}

static void log_pair(uint64_t a, uint64_t b, uint8_t *site_count) {
  if (comparisons.count == MAX_COMPARISONS || looks_like_address(a) || looks_like_address(b)) return;
  uint32_t slot = hash_to(COMPARISON_BITS, a * 0x100000001b3u + b);
  for (; comparisons.index[slot]; slot = (slot + 1) % COUNT(comparisons.index)) {
    const uint64_t *pair = &comparisons.pairs[2 * (comparisons.index[slot] - 1)];
    if (pair[0] == a && pair[1] == b) return;
  }
  comparisons.pairs[2 * comparisons.count] = a;
  comparisons.pairs[2 * comparisons.count + 1] = b;
  comparisons.index[slot] = ++comparisons.count;
  if (site_count) ++*site_count;
}

static __attribute__((noinline)) void log_comparison(uintptr_t site, uint64_t a, uint64_t b) {
  uint8_t *site_count = &comparisons.per_site[hash_to(COMPARISON_BITS, site)];
  if (*site_count < COMPARISONS_PER_SITE) log_pair(a, b, site_count);
}

#define TRACE_COMPARISON(bytes, type)                                            \
  HOOK(void, __sanitizer_cov_trace_cmp##bytes)(type a, type b) {                 \
    if (__builtin_expect(comparisons.logging, 0)) log_comparison(CALLER, a, b);  \
  }                                                                              \
  HOOK_ALIAS(__sanitizer_cov_trace_const_cmp##bytes, __sanitizer_cov_trace_cmp##bytes)

TRACE_COMPARISON(1, uint8_t);
TRACE_COMPARISON(2, uint16_t);
TRACE_COMPARISON(4, uint32_t);
TRACE_COMPARISON(8, uint64_t);
HOOK(void, __sanitizer_cov_trace_cmpf)(void) {}
HOOK(void, __sanitizer_cov_trace_cmpd)(void) {}

/* `cases` holds their number, their width, and then their values. */
HOOK(void, __sanitizer_cov_trace_switch)(uint64_t value, const uint64_t *cases) {
  if (!comparisons.logging) return;
  uint8_t *site_count = &comparisons.per_site[hash_to(COMPARISON_BITS, CALLER)];
  size_t before = comparisons.count;
  for (size_t i = 0; i < cases[0] && *site_count < COMPARISONS_PER_SITE; i++) log_pair(cases[2 + i], value, NULL);
  if (comparisons.count > before) *site_count += COMPARISONS_PER_SITE / 4;
}

API double af_host_steps(void) {
  uint64_t steps = edges.earlier_steps;
  for (size_t i = 0; i < smaller(edges.taken_count, COUNT(edges.taken)); i++) steps += edges.hits[edges.taken[i]];
  return steps;
}

API void af_host_feedback_begin(void) {
  edges.earlier_steps = af_host_steps();
  for (size_t i = 0; i < smaller(edges.taken_count, COUNT(edges.taken)); i++) edges.hits[edges.taken[i]] = 0;
  edges.taken_count = 0;
  /* A case that failed may have left it on. */
  comparisons.logging = false;
}

/* Fills the report, and gives the number of edges in it. */
API int af_host_report_edges(void) {
  size_t count = smaller(edges.taken_count, COUNT(edges.taken));
  for (size_t i = 0; i < count; i++) {
    edges.report[2 * i] = edges.taken[i];
    edges.report[2 * i + 1] = edges.hits[edges.taken[i]];
  }
  return count;
}

API void *af_host_edges(void) { return edges.report; }

API void af_host_start_comparisons(void) {
  if (comparisons.count) {
    memset(comparisons.index, 0, sizeof comparisons.index);
    memset(comparisons.per_site, 0, sizeof comparisons.per_site);
    comparisons.count = 0;
  }
  comparisons.logging = true;
}

/* Gives the number of pairs. */
API int af_host_end_comparisons(void) {
  comparisons.logging = false;
  return comparisons.count;
}

API void *af_host_comparisons(void) { return comparisons.pairs; }

API void af_host_track_reach(void) { reached = calloc(image.code.end - image.base + 1, 1); }
API bool af_host_reached(uint64_t offset) { return reached[offset]; }
