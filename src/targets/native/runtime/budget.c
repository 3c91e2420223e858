/*
 * Like any system, this one runs out: a huge request gets no huge memory, which calloc would take seconds to clear.
 * A huge request that wrapped round to a small one does get it, and so does a large reservation for a small one.
 */

#define LEAST_HUGE_REQUEST (32 * MIB)

static struct {
  /* Requests above this are huge. */
  size_t threshold;
  /* The most that the target sets aside unasked in one call, as seen while it was loaded; 0 until then. */
  size_t pool;
  size_t largest_unasked;
  /* What the call in progress asks for, and what it has been given so far. */
  size_t request, given;
  bool has_refused;
} budget;

static inline void begin_request(size_t bytes) {
  budget.request = bytes;
  budget.given = 0;
}

static bool affordable(size_t length) {
  if (budget.request <= budget.threshold) {
    if (length / 4 > budget.request) budget.given += length;
    budget.largest_unasked = larger(budget.largest_unasked, budget.given);
    return true;
  }
  if (length > budget.threshold + budget.pool - budget.given) return false;
  budget.given += length;
  return true;
}

/* A case of giant blocks is judged by how much of them gets touched, which huge pages would overstate. */
static size_t dense_size(void) { return budget.threshold > LEAST_HUGE_REQUEST ? 0 : DENSE_SIZE; }

static void run_out(void) {
  budget.has_refused = true;
  errno = ENOMEM;
}

/* Requests for more memory are numbered from 0 in each case, so that a case can have any of them refused. */
static struct {
  uint32_t made, first_refused, refused_count;
} requests;

static bool grant_request(void) { return requests.made++ - requests.first_refused >= requests.refused_count; }

API uint32_t af_host_requests_made(void) { return requests.made; }

API void af_host_refuse_requests(uint32_t first, uint32_t count) {
  requests.first_refused = first;
  requests.refused_count = count;
}

API bool af_host_was_refused(void) { return budget.has_refused; }

/* A huge request that the target might serve from its pool is refused on its behalf. */
static inline bool is_withheld(size_t bytes) {
  return bytes > budget.threshold && budget.pool > budget.threshold && bytes <= budget.threshold + budget.pool;
}

API void af_host_settle_pool(void) { budget.pool = larger(budget.largest_unasked, length_of(image.data)); }
