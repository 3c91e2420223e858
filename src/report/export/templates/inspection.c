// What the allocator says of itself, held against the live blocks. See checks.c.

static void self_check(void) {
  if (!CONSISTENT()) fail("self-check", "the allocator's own check failed");
}

// A figure that the allocator does not keep stays SIZE_MAX.
struct af_figures {
  size_t live_blocks, used_bytes, free_bytes, largest_free;
};

static struct af_figures read_stats(void) {
  struct af_figures figures = {SIZE_MAX, SIZE_MAX, SIZE_MAX, SIZE_MAX};
  STATS(&figures);
  return figures;
}

static void check_stats(void) {
  struct af_figures figures = read_stats();
  size_t requested = 0;
  for (size_t i = 0; i < live.count; i++) requested += live.blocks[i].size;
  if (figures.live_blocks != SIZE_MAX && figures.live_blocks != live.count) {
    fail("stats", "live_blocks is %zu, not %zu", figures.live_blocks, live.count);
  }
  if (figures.used_bytes < requested) fail("stats", "used_bytes is %zu, below %zu", figures.used_bytes, requested);
}

struct entry {
  uintptr_t start, end;
  int is_free;
};

// The used entries of the first walk are the allocator's own control data.
static struct {
  struct entry entries[1 << 20], first[1 << 20];
  size_t count, first_count;
} walked;

// Keeps the entries in address order.
static void visit(void *start, size_t size, int is_free) {
  size_t at = walked.count++;
  if (at == sizeof walked.entries / sizeof *walked.entries) fail("walk", "the walk does not end");
  for (; at > 0 && walked.entries[at - 1].start > (uintptr_t)start; at--) walked.entries[at] = walked.entries[at - 1];
  walked.entries[at] = (struct entry){(uintptr_t)start, (uintptr_t)start + size, is_free};
  int overlaps = (at > 0 && walked.entries[at - 1].end > (uintptr_t)start) ||
                 (at + 1 < walked.count && walked.entries[at + 1].start < (uintptr_t)start + size);
  if (overlaps || !HOLDS(start, size)) fail("walk", "%zu bytes at %p overlap an entry or leave the heap", size, start);
}

static int is_control_data(const struct entry *entry) {
  for (size_t i = 0; i < walked.first_count; i++) {
    if (!walked.first[i].is_free && walked.first[i].start == entry->start) return 1;
  }
  return 0;
}

static void check_walk(void) {
  size_t covered = 0;
  walked.count = 0;
  WALK(visit);
  if (run.calls == 0) memcpy(walked.first, walked.entries, (walked.first_count = walked.count) * sizeof(struct entry));
  for (const struct entry *entry = walked.entries; entry < walked.entries + walked.count; entry++) {
    int covers = 0;
    for (size_t i = 0; i < live.count && !entry->is_free; i++) {
      uintptr_t ptr = (uintptr_t)live.blocks[i].ptr;
      covers |= entry->start <= ptr && ptr + live.blocks[i].size <= entry->end;
    }
    covered += covers;
    if (covers || entry->is_free || entry->start == entry->end || is_control_data(entry)) continue;
    fail("walk", "the used entry at %p covers no live block", (void *)entry->start);
  }
  if (covered < live.count) fail("walk", "%zu used entries cover %zu live blocks", covered, live.count);
}

// If the last request was refused, the memory used so far may have no gap this wide.
static void expect_no_gap_of(size_t promised) {
  for (size_t i = 0; i <= live.count && run.refused; i++) {
    uintptr_t from = i < live.count ? end_of(&live.blocks[i]) : live.lowest, to = live.highest;
    for (size_t j = 0; j < live.count; j++) {
      if ((uintptr_t)live.blocks[j].ptr >= from) to = smaller(to, (uintptr_t)live.blocks[j].ptr);
    }
    if (to - from < promised) continue;
    fail("false-oom", "refused, though %zu bytes are free at %p and %zu must do", (size_t)(to - from), (void *)from, promised);
  }
}
