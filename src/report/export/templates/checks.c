// The parts that a C reproducer is made of. Each is copied only if it is used: see ../definitions.ts.
// Names in capitals, and inspect() and program(), are written for the case at hand.

struct block {
  const char *name;
  unsigned char *ptr;
  size_t size, usable, align, serial;
};

// The live blocks, oldest first, and the span of all that were ever handed out.
static struct {
  struct block blocks[MAX_LIVE];
  size_t count, next_serial;
  uintptr_t lowest, highest;
} live;

static struct {
  const char *call, *name;
  size_t calls;
  int refused, finished;
} run = {"start", "", 0, 0, 0};

__attribute__((noreturn, format(printf, 2, 3))) static void fail(const char *kind, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fprintf(stderr, "%s: at call %zu, %s(%s): ", kind, run.calls, run.call, run.name);
  vfprintf(stderr, format, arguments);
  fputc('\n', stderr);
  va_end(arguments);
  _exit(1);
}

__attribute__((noreturn)) static void pass(const char *reason) {
  printf("ok: %s\n", reason);
  run.finished = 1;
  exit(0);
}

static void forbid_exit(void) {
  if (!run.finished) fail("crash", "the allocator called exit");
}

static void on_alarm(int signal_number) {
  (void)signal_number;
  fail("hang", "the call has not returned");
}

static void begin_call(const char *call, const char *name) {
  run.call = call;
  run.name = name;
  run.calls++;
  if (HANG_SECONDS > 0) {
    signal(SIGALRM, on_alarm);
    alarm(HANG_SECONDS);
  }
}

// The heap has dirty guard bytes on both sides. Its addresses are the recorded ones, modulo 64 KiB.
static struct {
  unsigned char space[ARENA_LENGTH + 65536], *arena, *base, *end;
} heap;

static void place_heap(void) {
  heap.arena = heap.space + (-(uintptr_t)heap.space & 65535);
  heap.base = heap.arena + HEAP_BASE;
  heap.end = heap.base + HEAP_SIZE;
  memset(heap.arena, DIRT, ARENA_LENGTH);
}

static int inside_heap(const unsigned char *ptr, size_t size) {
  uintptr_t start = (uintptr_t)ptr, end = (uintptr_t)heap.end;
  return start >= (uintptr_t)heap.base && start <= end && size <= end - start;
}

static void check_guard(const unsigned char *from, const unsigned char *to) {
  for (; from < to; from++) {
    if (*from != DIRT) fail("canary", "the guard byte at %p, outside the heap, changed", (const void *)from);
  }
}

static void check_guards(void) {
  check_guard(heap.arena, heap.base);
  check_guard(heap.end, heap.arena + ARENA_LENGTH);
}

// The allocator obtains its own memory, so ask the system whether every page is there.
static int is_mapped(const unsigned char *ptr, size_t size) {
  uintptr_t start = (uintptr_t)ptr, page = start & -(uintptr_t)sysconf(_SC_PAGESIZE);
  return size < (SIZE_MAX >> 1) && msync((void *)page, start - page + size, MS_ASYNC) == 0;
}

// A lab allocator may also hand out its globals, or memory from the system.
static int inside_lab_heap(const unsigned char *ptr, size_t size) {
  return (uintptr_t)ptr - (uintptr_t)heap.space < sizeof heap.space ? inside_heap(ptr, size) : is_mapped(ptr, size);
}

static void start(void) {
  // Unbuffered, so that printing never calls an allocator that has replaced malloc.
  setvbuf(stdout, NULL, _IONBF, 0);
  atexit(forbid_exit);
  begin_call("start", "");
  run.calls = 0;
  if (!open_allocator()) pass("the allocator declines this heap");
}

// Differs from block to block and from byte to byte, and is never 0.
static unsigned char pattern(size_t serial, size_t offset) {
  uint32_t word = (uint32_t)(serial + 1) * 0x85ebca6bu + (uint32_t)(offset / 4) * 0x9e3779b1u;
  return (unsigned char)((word | 0x10101010u) >> (8 * (offset % 4)));
}

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

// Where the first `length` bytes of a block should now be at `ptr`.
static void check_pattern(const char *kind, const struct block *block, const unsigned char *ptr, size_t length) {
  for (size_t i = 0; i < smaller(length, PAINTED_BYTES); i++) {
    unsigned char expected = pattern(block->serial, i);
    if (ptr[i] == expected) continue;
    fail(kind, "byte %zu of %s, at %p, is 0x%02x, not 0x%02x", i, block->name, (const void *)(ptr + i), ptr[i], expected);
  }
}

static void check_block(const struct block *block) { check_pattern("canary", block, block->ptr, block->usable); }

static void paint(const struct block *block) {
  for (size_t i = 0; i < smaller(block->usable, PAINTED_BYTES); i++) block->ptr[i] = pattern(block->serial, i);
}

// An empty block still owns its address.
static uintptr_t end_of(const struct block *block) {
  return (uintptr_t)block->ptr + (block->usable ? block->usable : 1);
}

static int overlap(const struct block *a, const struct block *b) {
  return (uintptr_t)a->ptr < end_of(b) && (uintptr_t)b->ptr < end_of(a);
}

static void check_live_blocks(void) {
  for (size_t i = 0; i < live.count; i++) {
    struct block now = live.blocks[i];
    check_block(&now);
    now.usable = USABLE_SIZE(now.ptr, now.size);
    int wrong = now.usable < now.size || !HOLDS(now.ptr, now.usable);
    for (size_t j = 0; j < live.count && now.usable > live.blocks[i].usable; j++) wrong |= j != i && overlap(&now, &live.blocks[j]);
    if (wrong) fail("usable-size", "%zu bytes of %s are now said to be usable", now.usable, now.name);
  }
}

// Checks where a new block lies and adds it to the live ones.
static struct block *admit(const char *name, void *ptr, size_t size, size_t align) {
  struct block *block = &live.blocks[live.count];
  *block = (struct block){name, ptr, size, size, align, live.next_serial++};
  if (!HOLDS(ptr, size)) fail("out-of-bounds", "%zu bytes at %p are not inside the heap", size, ptr);
  if ((uintptr_t)ptr % ALIGNMENT) fail("misaligned", "%p is not a multiple of %d", ptr, ALIGNMENT);
  block->usable = USABLE_SIZE(ptr, size);
  if (block->usable < size) fail("usable-size", "%zu bytes are usable, of %zu requested", block->usable, size);
  if (!HOLDS(ptr, block->usable)) fail("out-of-bounds", "%zu usable bytes at %p leave the heap", block->usable, ptr);
  for (const struct block *other = live.blocks; other < block; other++) {
    if (!overlap(block, other)) continue;
    fail("overlap", "%zu bytes at %p overlap %s, %zu bytes at %p", block->usable, ptr, other->name, other->usable, (void *)other->ptr);
  }
  live.count++;
  if (!live.lowest || (uintptr_t)ptr < live.lowest) live.lowest = (uintptr_t)ptr;
  if (end_of(block) > live.highest) live.highest = end_of(block);
  return block;
}

static struct block *find(const char *name) {
  for (size_t i = live.count; i-- > 0;) {
    if (strcmp(live.blocks[i].name, name) == 0) return &live.blocks[i];
  }
  return NULL;
}

static void forget(struct block *block) {
  live.count--;
  memmove(block, block + 1, (size_t)(live.blocks + live.count - block) * sizeof *block);
}

// The open marks, oldest first.
static struct {
  struct {
    const char *name;
    size_t token, serial;
  } open[MAX_MARKS];
  size_t count;
} marks;

static int older_than_a_mark(const struct block *block) {
  return marks.count > 0 && block->serial < marks.open[marks.count - 1].serial;
}

// The block, if it is live and may be freed now. Calls on any other are left out.
static struct block *endable(const char *name) {
  struct block *block = find(name);
  return block && MAY_END(block) ? block : NULL;
}

static void end_call(int refused) {
  run.refused = refused;
  if (run.calls % INSPECT_EVERY == 0) inspect();
}

static void call_malloc(const char *name, size_t size) {
  if (find(name)) return;
  begin_call("malloc", name);
  void *ptr = MALLOC(size);
  if (ptr) paint(admit(name, ptr, size, ALIGNMENT));
  end_call(!ptr);
}

static void call_calloc(const char *name, size_t count, size_t size) {
  if (find(name)) return;
  begin_call("calloc", name);
  unsigned char *ptr = CALLOC(count, size);
  if (ptr) {
    if (size && count > SIZE_MAX / size) fail("out-of-bounds", "%zu times %zu bytes were served", count, size);
    struct block *block = admit(name, ptr, count * size, ALIGNMENT);
    for (size_t i = 0; i < smaller(block->size, PAINTED_BYTES); i++) {
      if (ptr[i]) fail("calloc-dirty", "byte %zu, at %p, is 0x%02x", i, (void *)(ptr + i), ptr[i]);
    }
    paint(block);
  }
  end_call(!ptr);
}

static void call_aligned_alloc(const char *name, size_t align, size_t size) {
  if (find(name)) return;
  begin_call("aligned_alloc", name);
  void *ptr = ALIGNED_ALLOC(align, size);
  if ((uintptr_t)ptr % align) fail("misaligned", "%p is not a multiple of %zu", ptr, align);
  if (ptr) paint(admit(name, ptr, size, align));
  end_call(!ptr);
}

static void call_realloc(const char *name, size_t size) {
  struct block *block = endable(name);
  if (!block) return;
  struct block old = *block;
  begin_call("realloc", name);
  check_block(&old);
  void *ptr = REALLOC(old.ptr, size, old.size, old.align);
  if (ptr || (size == 0 && REALLOC_ZERO_FREES)) forget(block);
  else check_block(&old);
  if (ptr) {
    block = admit(name, ptr, size, old.align);
    check_pattern("realloc-content", &old, ptr, smaller(old.size, size));
    paint(block);
  }
  end_call(!ptr);
}

static void free_block(struct block *block) {
  begin_call("free", block->name);
  check_block(block);
  FREE(block->ptr, block->size, block->align);
  forget(block);
  end_call(0);
}

static void call_free(const char *name) {
  struct block *block = endable(name);
  if (block) free_block(block);
}

static void forget_since(size_t serial) {
  while (live.count > 0 && live.blocks[live.count - 1].serial >= serial) check_block(&live.blocks[--live.count]);
}

static void call_reset(void) {
  begin_call("reset", "");
  forget_since(0);
  marks.count = 0;
  RESET();
  end_call(0);
}

static void call_mark(const char *name) {
  begin_call("mark", name);
  marks.open[marks.count].name = name;
  marks.open[marks.count].serial = live.next_serial;
  marks.open[marks.count++].token = MARK();
  end_call(0);
}

static void call_release(const char *name) {
  for (size_t i = 0; i < marks.count; i++) {
    if (strcmp(marks.open[i].name, name) != 0) continue;
    begin_call("release", name);
    forget_since(marks.open[i].serial);
    marks.count = i;
    RELEASE(marks.open[i].token);
    end_call(0);
  }
}

static void release_marks(void) {
  if (marks.count > 0) call_release(marks.open[0].name);
}

static void call_grow(size_t bytes) {
  begin_call("grow", "");
  check_guards();
  heap.end += bytes;
  GROW(bytes);
  end_call(0);
}

static void free_blocks(void) {
  while (live.count > 0) free_block(&live.blocks[LIFO ? live.count - 1 : 0]);
}
