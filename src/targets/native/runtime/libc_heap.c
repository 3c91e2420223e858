/*
 * The malloc that a target gets when it calls libc's, for side tables or as the allocator that it wraps.
 * It is a plain size-class allocator in the window, so its blocks have addresses and vanish with the case.
 */

#define LIVE_CHUNK 0xa110c8ed
#define FREED_CHUNK 0xdeadf7ee
#define CLASSES_PER_DOUBLING 4
#define DIRTIED_PREFIX (4 * KIB)
#define LIBC_HEAP_STEP (1 * MIB)
/* Zeroed between cases instead of given back. */
#define LIBC_HEAP_KEPT (16 * MIB)

/* Right before each block. An aligned block starts `padding` bytes into its chunk's payload. */
typedef struct {
  uint32_t size, padding, size_class, state;
} ChunkHeader;

static struct {
  Extent extent;
  uintptr_t top;
  size_t live_bytes;
  uintptr_t free_lists[32 * CLASSES_PER_DOUBLING];
} libc_heap;

static void reset_libc_heap(void) {
  Extent *extent = &libc_heap.extent;
  if (!extent->start) libc_heap.top = extent->start = extent->end = window.start + LIBC_HEAP_AT;
  move_end(extent, extent->start + LIBC_HEAP_KEPT);
  size_t used = smaller(page_up(libc_heap.top - extent->start), LIBC_HEAP_KEPT);
  raw_fill((void *)extent->start, 0, used);
  unpoison(extent->start, used);
  libc_heap.top = extent->start;
  libc_heap.live_bytes = 0;
  memset(libc_heap.free_lists, 0, sizeof libc_heap.free_lists);
}

/* 64, 80, 96, 112, 128, 160, ... */
static size_t class_size(size_t size_class) {
  return (CLASSES_PER_DOUBLING + size_class % CLASSES_PER_DOUBLING) * 16 << size_class / CLASSES_PER_DOUBLING;
}

static uintptr_t take_chunk(size_t size_class) {
  uintptr_t payload = libc_heap.free_lists[size_class];
  if (payload) {
    libc_heap.free_lists[size_class] = *(uintptr_t *)payload;
    return payload;
  }
  payload = libc_heap.top + sizeof(ChunkHeader);
  uintptr_t end = payload + class_size(size_class);
  if (end > libc_heap.extent.end && !move_end(&libc_heap.extent, round_up(end, LIBC_HEAP_STEP))) return 0;
  poison(libc_heap.top, end + sizeof(ChunkHeader) - libc_heap.top);
  libc_heap.top = end;
  return payload;
}

HOOK(void *, memalign)(size_t align, size_t size) {
  if (align & (align - 1)) return errno = EINVAL, NULL;
  if (!grant_request() || size > GIB || align > GIB || !affordable(size)) return run_out(), NULL;
  align = larger(align, sizeof(ChunkHeader));
  size_t size_class = 0;
  while (class_size(size_class) < size + align - sizeof(ChunkHeader)) size_class++;
  bool is_reused = libc_heap.free_lists[size_class];
  uintptr_t payload = take_chunk(size_class);
  if (!payload) return run_out(), NULL;

  uintptr_t block = round_up(payload, align);
  ((ChunkHeader *)block)[-1] = (ChunkHeader){size, block - payload, size_class, LIVE_CHUNK};
  libc_heap.live_bytes += class_size(size_class);
  unpoison(block, size);
  /* A zeroed heap is zero throughout, as a new chunk is already. */
  return raw_fill((void *)block, dirt, dirt == 0 && is_reused ? size : smaller(size, DIRTIED_PREFIX));
}
HOOK_ALIAS(aligned_alloc, memalign);

/* strdup and the like allocate inside libc, and their blocks go back there. */
static bool is_from_real_libc(void *block) { return to_checker((uintptr_t)block) < 0; }

static ChunkHeader *live_header(void *block, const char *caller) {
  ChunkHeader *header = (ChunkHeader *)block - 1;
  bool plausible = covers(libc_heap.extent, (uintptr_t)header, sizeof *header);
  if (plausible && header->state == FREED_CHUNK) FAIL(SIGABRT, "libc's %s() got a block already freed", caller);
  if (!plausible || header->state != LIVE_CHUNK || header->size_class >= COUNT(libc_heap.free_lists)) {
    FAIL(SIGABRT, "libc's %s() got an invalid pointer", caller);
  }
  return header;
}

HOOK(void, free)(void *block) {
  if (is_from_real_libc(block)) return free(block);
  ChunkHeader *header = live_header(block, "free");
  size_t size_class = header->size_class;
  uintptr_t payload = (uintptr_t)block - header->padding;
  header->state = FREED_CHUNK;
  poison(payload, class_size(size_class));
  libc_heap.live_bytes -= class_size(size_class);
  *(uintptr_t *)payload = libc_heap.free_lists[size_class];
  libc_heap.free_lists[size_class] = payload;
}

HOOK(void *, malloc)(size_t size) { return af_hook_memalign(1, size); }
HOOK(void *, valloc)(size_t size) { return af_hook_memalign(page_size, size); }

HOOK(size_t, malloc_usable_size)(void *block) {
  return is_from_real_libc(block) ? malloc_usable_size(block) : live_header(block, "malloc_usable_size")->size;
}

HOOK(int, posix_memalign)(void **result, size_t align, size_t size) {
  if (align < sizeof(void *)) return EINVAL;
  void *block = af_hook_memalign(align, size);
  if (!block) return errno;
  *result = block;
  return 0;
}

static size_t saturating_product(size_t count, size_t size) {
  size_t product;
  return __builtin_mul_overflow(count, size, &product) ? SIZE_MAX : product;
}

HOOK(void *, calloc)(size_t count, size_t size) {
  void *block = af_hook_malloc(saturating_product(count, size));
  return block ? raw_fill(block, 0, count * size) : NULL;
}

HOOK(void *, realloc)(void *block, size_t size) {
  if (!block) return af_hook_malloc(size);
  if (is_from_real_libc(block)) return realloc(block, size);
  size_t old_size = live_header(block, "realloc")->size;
  void *moved = size ? af_hook_malloc(size) : NULL;
  if (moved) raw_copy(moved, block, smaller(old_size, size));
  if (moved || !size) af_hook_free(block);
  return moved;
}

HOOK(void *, reallocarray)(void *block, size_t count, size_t size) {
  return af_hook_realloc(block, saturating_product(count, size));
}

/* How a malloc that wraps libc's gets at it. */
HOOK_ALIAS(__libc_malloc, malloc);
HOOK_ALIAS(__libc_calloc, calloc);
HOOK_ALIAS(__libc_realloc, realloc);
HOOK_ALIAS(__libc_memalign, memalign);
HOOK_ALIAS(__libc_free, free);

HOOK(void *, dlsym)(void *library, const char *name) { return hook_for(name) ?: dlsym(library, name); }

/* C++'s operators new and delete, by their mangled names. */

static void *or_bad_alloc(void *block) {
  if (!block) ((void (*)(void))dlsym(image.handle, "_ZSt17__throw_bad_allocv"))();
  return block;
}

HOOK(void *, _Znwm)(size_t size) { return or_bad_alloc(af_hook_malloc(size)); }
HOOK(void *, _ZnwmSt11align_val_t)(size_t size, size_t align) { return or_bad_alloc(af_hook_memalign(align, size)); }
HOOK(void *, _ZnwmSt11align_val_tRKSt9nothrow_t)(size_t size, size_t align) { return af_hook_memalign(align, size); }
HOOK_ALIAS(_ZnwmRKSt9nothrow_t, malloc);
HOOK_ALIAS(_Znam, _Znwm);
HOOK_ALIAS(_ZnamSt11align_val_t, _ZnwmSt11align_val_t);
HOOK_ALIAS(_ZnamSt11align_val_tRKSt9nothrow_t, _ZnwmSt11align_val_tRKSt9nothrow_t);
HOOK_ALIAS(_ZnamRKSt9nothrow_t, malloc);

#define DELETE_OPERATORS(parameters)   \
  HOOK_ALIAS(_Zdl##parameters, free); \
  HOOK_ALIAS(_Zda##parameters, free)
DELETE_OPERATORS(Pv);
DELETE_OPERATORS(Pvm);
DELETE_OPERATORS(PvRKSt9nothrow_t);
DELETE_OPERATORS(PvSt11align_val_t);
DELETE_OPERATORS(PvmSt11align_val_t);
DELETE_OPERATORS(PvSt11align_val_tRKSt9nothrow_t);
