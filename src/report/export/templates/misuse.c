// A deliberate misuse, which the allocator must answer by aborting or by failing its check. See checks.c.

static struct block victim;

static void choose_victim(const char *name) {
  struct block *block = endable(name);
  if (block) victim = *block;
}

// Memory that has been handed out again cannot be misused as freed memory.
static int victim_is_dead(void) {
  for (size_t i = 0; i < live.count; i++) {
    if (overlap(&victim, &live.blocks[i])) return 0;
  }
  return victim.ptr != NULL;
}

// Each misuse gives 1 if it went unnoticed.
static size_t interior_free(size_t offset) {
  if (!victim.ptr) return 0;
  FREE(victim.ptr + offset, victim.size, victim.align);
  return CONSISTENT();
}

static size_t double_free(size_t offset) { return victim_is_dead() && interior_free(offset); }

static size_t foreign_free(size_t offset) {
  unsigned char *ptr = heap.end + offset;
  FREE(ptr + -(uintptr_t)ptr % ALIGNMENT, ALIGNMENT, ALIGNMENT);
  return CONSISTENT();
}

static size_t overrun(size_t offset) {
  if (victim.ptr) victim.ptr[victim.usable + offset] ^= 0xff;
  return interior_free(0);
}

static size_t underrun(size_t offset) {
  if (victim.ptr) *(victim.ptr - 1 - offset) ^= 0xff;
  return interior_free(0);
}

static size_t write_after_free(size_t offset) {
  if (!victim_is_dead()) return 0;
  uintptr_t address = (uintptr_t)victim.ptr + offset;
  int reused = 0;
  victim.ptr[offset] ^= 0xff;
  if (!CONSISTENT()) return 0;
  // The frees push the block out of any quarantine.
  for (int attempt = 0; attempt < 4096 && !reused; attempt++) {
    void *ptr = MALLOC(victim.size);
    if (!ptr) break;
    reused = address - (uintptr_t)ptr < victim.size;
    if (!reused && attempt % 2 == 1) FREE(ptr, victim.size, ALIGNMENT);
  }
  return (reused || HAS_CHECK) && CONSISTENT();
}

static void expect_error(size_t (*misuse)(size_t), size_t offset) {
  begin_call("misuse", victim.name ? victim.name : "");
  if (in_child(misuse, offset)) fail("undetected-misuse", "the allocator raised no error");
}
