/* The way into the target. Results are doubles, which JavaScript takes without allocating. */

#define FAULTED -1.0
#define STRAY_POINTER -2.0

/* The functions that are called most have a way in of their own, with no more arguments than they need. */
static struct {
  Entry *malloc, *free, *realloc, *calloc, *alignedAlloc, *posixMemalign, *usableSize;
} common;
static uint64_t last_result;
static uint64_t figures[4];

static struct {
  /* Three for each block: address, size, whether it is free. */
  double *values;
  size_t count;
} walked;
#define MAX_WALKED_BLOCKS (4 * MIB)

static void visit_block(void *start, size_t size, int is_free) {
  if (walked.count == MAX_WALKED_BLOCKS) FAIL(0, "the walk does not end");
  double *values = &walked.values[3 * walked.count++];
  values[0] = to_checker((uintptr_t)start);
  values[1] = size;
  values[2] = is_free != 0;
}

static struct {
  /* Two for each call of af_moved. */
  double *addresses;
  size_t count;
} moves;
#define MAX_MOVED_ADDRESSES (8 * MIB)

HOOK(void, af_moved)(void *from, void *to) {
  if (moves.count == MAX_MOVED_ADDRESSES) FAIL(0, "it does not stop moving blocks");
  moves.addresses[moves.count++] = to_checker((uintptr_t)from);
  moves.addresses[moves.count++] = to_checker((uintptr_t)to);
}

API int af_host_take_moves(void) {
  int count = moves.count;
  moves.count = 0;
  return count;
}

API double af_host_moved_address(int index) { return moves.addresses[index]; }

static bool guarded(Entry *entry, uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
  fault.happened = false;
  edges.previous = 0;
  divert_output();
  Span host_stack = announce_stack(stack);
  if (sigsetjmp(escape, 0) == 0) {
    call_clock++;
    last_result = call_on_stack(a, b, c, d, entry, stack.end - STACK_HEADROOM);
  } else {
    last_result = 0;
    /* The frames that were abandoned have left their red zones behind. */
    unpoison(stack.start, length_of(stack));
  }
  call_clock++;
  announce_stack(host_stack);
  restore_output();
  begin_request(0);
  return !fault.happened;
}

static double pointer_result(uintptr_t pointer) {
  last_result = pointer;
  if (!pointer) return 0;
  int64_t address = to_checker(pointer);
  return address > 0 ? address : STRAY_POINTER;
}

/* A request that ends in std::bad_alloc has the result 0. */
static bool requesting(Entry *entry, size_t request, uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
  begin_request(request);
  in_request = true;
  bool survived = guarded(entry, a, b, c, d);
  in_request = false;
  return survived;
}

static double allocating(Entry *entry, size_t request, uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
  if (is_withheld(request)) return 0;
  return requesting(entry, request, a, b, c, d) ? pointer_result(last_result) : FAULTED;
}

/* POSIX allows no alignment below a pointer's, and a block aligned to that serves any smaller one. */
static double through_posix_memalign(size_t align, size_t size) {
  uintptr_t block = 0;
  if (is_withheld(size)) return 0;
  if (!requesting(common.posixMemalign, size, (uintptr_t)&block, larger(align, sizeof(void *)), size, 0)) return FAULTED;
  return (int)last_result ? 0 : pointer_result(block);
}

API double af_host_malloc(uint64_t size) { return allocating(common.malloc, size, size, 0, 0, 0); }

API double af_host_calloc(uint64_t count, uint64_t size) {
  return allocating(common.calloc, saturating_product(count, size), count, size, 0, 0);
}

API double af_host_aligned_alloc(uint64_t align, uint64_t size) {
  if (!common.alignedAlloc) return through_posix_memalign(align, size);
  return allocating(common.alignedAlloc, size, align, size, 0, 0);
}

API double af_host_realloc(uint64_t address, uint64_t size, uint64_t old_size, uint64_t align) {
  return allocating(common.realloc, size, to_real(address), size, old_size, align);
}

API double af_host_free(uint64_t address, uint64_t size, uint64_t align) {
  return guarded(common.free, to_real(address), size, align, 0) ? 0 : FAULTED;
}

API double af_host_usable_size(uint64_t address) {
  return guarded(common.usableSize, to_real(address), 0, 0, 0) ? (double)last_result : FAULTED;
}

/* For the other functions. Gives the low 32 bits of the result; af_host_last_result gives them all. */
API double af_host_call(uint64_t function, uint64_t a, uint64_t b) {
  return guarded((Entry *)function, a, b, 0, 0) ? (double)(uint32_t)last_result : FAULTED;
}

/* Arguments for af_host_call. */
API uint64_t af_host_constructors(void) { return (uintptr_t)run_constructors; }
API uint64_t af_host_pointer(uint64_t address) { return to_real(address); }
API uint64_t af_host_blank_figures(void) { return (uintptr_t)memset(figures, 0xff, sizeof figures); }
API uint64_t af_host_fresh_visitor(void) { return walked.count = 0, (uintptr_t)visit_block; }

API uint64_t af_host_last_result(void) { return last_result; }

/* Whether the last result points to memory that something other than the target obtained. */
API bool af_host_last_result_is_foreign(void) {
  unsigned char resident;
  bool is_mapped = mincore((void *)page_down(last_result), 1, &resident) == 0;
  return is_mapped && to_checker(last_result) < 0 && !within(window, last_result) && !within(stack, last_result) &&
         !within((Span){image.base, image.data.end}, last_result);
}

API double af_host_figure(int index) { return figures[index] == UINT64_MAX ? -1 : (double)figures[index]; }
API int af_host_walked_count(void) { return walked.count; }
API double af_host_walked(int block, int field) { return walked.values[3 * block + field]; }

/* Finds the function that stands for a method of the allocator, and gives its address. */
API uint64_t af_host_bind(const char *method, const char *symbol) {
  Entry *function = dlsym(image.handle, symbol);
#define KEEP(name) if (strcmp(method, #name) == 0) common.name = function;
  KEEP(malloc) KEEP(free) KEEP(realloc) KEEP(calloc) KEEP(alignedAlloc) KEEP(posixMemalign) KEEP(usableSize)
  return (uintptr_t)function;
}

/* `lab_kind` is 0 without the malloc lab's heap, 1 with it, and 2 if its mem_sbrk takes an int. */
API bool af_host_start(int lab_kind) {
  start_common();
  start_output();
  start_faults();
  start_exceptions();
  start_sanitizers();
  lab.in_use = lab_kind != 0;
  lab.takes_int = lab_kind == 2;
  walked.values = mmap(NULL, MAX_WALKED_BLOCKS * 3 * sizeof(double), READ_WRITE, ANONYMOUS, -1, 0);
  moves.addresses = mmap(NULL, MAX_MOVED_ADDRESSES * sizeof(double), READ_WRITE, ANONYMOUS, -1, 0);
  return start_stack() && start_window() && (!lab.in_use || use_low_arena());
}

/* Undoes all that the target ever did. `given_arena` is 0 for a target that obtains its own memory. */
API void af_host_reset(uint64_t heap_size, int fill, uint64_t given_arena) {
  dirt = fill;
  moves.count = 0;
  budget.threshold = larger(LEAST_HUGE_REQUEST, heap_size);
  restore_globals();
  reset_mappings();
  reset_extent(&program_break, window.start + BREAK_AT);
  reset_libc_heap();
  reset_pmr();
  reset_process();
  if (lab.in_use) reset_lab();
  else use_arena_for(given_arena);
  budget.has_refused = false;
  requests.made = requests.refused_count = 0;
  begin_request(0);
}

API bool af_host_holds(uint64_t address, uint64_t length) {
  uintptr_t real = to_real(address);
  if (covers(image.data, real, 0)) return globals_hold(real, length);
  return covers(lab.heap, real, length) || covers(program_break, real, length) ||
         covers((Span){libc_heap.extent.start, libc_heap.top}, real, length) || mappings_hold(real, length);
}

API double af_host_footprint(void) {
  return length_of(lab.heap) + length_of(program_break) + libc_heap.live_bytes + mapped_bytes;
}
