// Faults that show only under further requests. See checks.c.

// Gives what `job` returns in a copy of this process, which leaves this one as it is; 0 if the copy dies.
static size_t in_child(size_t (*job)(size_t), size_t argument) {
  size_t result = 0;
  int channel[2];
  pid_t child = pipe(channel) == 0 ? fork() : -1;
  if (child < 0) fail("error", "cannot fork");
  if (child == 0) {
    result = job(argument);
    _exit(write(channel[1], &result, sizeof result) < 0);
  }
  close(channel[1]);
  if (read(channel[0], &result, sizeof result) != sizeof result) result = 0;
  close(channel[0]);
  waitpid(child, NULL, 0);
  return result;
}

static int serves(size_t size) {
  begin_call("malloc", "probe");
  void *ptr = MALLOC(size);
  if (ptr) FREE(ptr, size, ALIGNMENT);
  return ptr != NULL;
}

static size_t fresh_heap_serves(size_t size) { return open_allocator() && MALLOC(size) != NULL; }

static size_t fresh_capacity;

// Measured on each run, because a mended allocator may spend more of its heap on itself.
static void measure_fresh_capacity(size_t at_most) {
  size_t low = in_child(fresh_heap_serves, at_most) ? at_most : 0, high = at_most;
  while (low < high) {
    size_t middle = high - (high - low) / 2;
    if (middle < MIN_SIZE || in_child(fresh_heap_serves, middle)) low = middle;
    else high = middle - 1;
  }
  fresh_capacity = low < MIN_SIZE ? 0 : low;
}

static void expect_capacity_back(void) {
  if (fresh_capacity == 0 || serves(fresh_capacity)) return;
  fail("coalescing", "with everything freed, %zu bytes were refused, which a fresh heap serves", fresh_capacity);
}

static void expect_largest_free_served(void) {
  size_t largest = read_stats().largest_free;
  if (largest == 0 || largest < MIN_SIZE || largest == SIZE_MAX || serves(smaller(largest, MAX_SIZE))) return;
  fail("stats", "largest_free is %zu, but that request was refused", largest);
}

static size_t first_figure;

static void note_figure(void) { first_figure = FIGURE(read_stats()); }

static void expect_figure_back(void) {
  // An allocator that merges late catches up under a large request.
  if (FIGURE(read_stats()) != first_figure && fresh_capacity > 0) serves(fresh_capacity);
  size_t figure = FIGURE(read_stats());
  if (figure != first_figure) fail("stats", "with everything freed, the figure is %zu, not %zu", figure, first_figure);
}

// Fills the heap with blocks of one size, frees them, and gives how many there were.
static size_t count_fitting(size_t size) {
  static void *blocks[FILL_LIMIT];
  size_t count = 0;
  begin_call("malloc", "probe");
  while (count < FILL_LIMIT && (blocks[count] = MALLOC(size))) count++;
  for (size_t i = 0; i < count; i++) FREE(blocks[LIFO ? count - 1 - i : i], size, ALIGNMENT);
  return count;
}

static void repeat_program(size_t times) {
  while (times-- > 0) {
    program();
    free_everything();
  }
}

// One low count may be chance. Counts that stay low and never rise are a leak.
static void expect_refills(size_t size, size_t rounds, size_t repeats_between) {
  size_t first = count_fitting(size), previous = first;
  while (rounds-- > 0) {
    repeat_program(repeats_between);
    size_t count = count_fitting(size);
    if (count >= first || count > previous) return;
    previous = count;
  }
  fail("leak", "%zu blocks of %zu bytes filled the heap; now %zu fit", first, size, previous);
}

static size_t count_after_one_run(size_t size) {
  if (!open_allocator()) return 0;
  repeat_program(1);
  return count_fitting(size);
}

static size_t fresh_count;

static void measure_fresh_count(size_t size) { fresh_count = in_child(count_after_one_run, size); }

static void expect_room_after_repeats(size_t repeats, size_t size) {
  repeat_program(repeats);
  size_t count = count_fitting(size);
  if (count * 8 >= fresh_count) return;
  fail("leak", "after %zu repeats, %zu blocks of %zu bytes fit, down from %zu", repeats, count, size, fresh_count);
}

// The private writable memory of this process.
static size_t footprint(void) {
  char text[256] = "";
  size_t pages = 0;
  int file = open("/proc/self/statm", O_RDONLY);
  if (read(file, text, sizeof text - 1) <= 0 || sscanf(text, "%*s %*s %*s %*s %*s %zu", &pages) != 1) {
    fail("error", "cannot read /proc/self/statm");
  }
  close(file);
  return pages * (size_t)sysconf(_SC_PAGESIZE);
}

static size_t first_footprint;

static void note_footprint(void) { first_footprint = footprint(); }

static void expect_growth_below(size_t limit) {
  size_t now = footprint();
  if (now >= first_footprint + limit) fail("leak", "the heap grew by %zu bytes", now - first_footprint);
}
