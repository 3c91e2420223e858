/* mmap and its relatives, served from the window, so that we know what the target holds and can take it back. */

typedef enum { UNMAPPED, RESERVED, ACCESSIBLE } Access;

/* Mappings this large are reservations, which allocators touch little of. The rest must fit in MAPPED_LIMIT. */
#define RESERVATION_SIZE GIB
#define MAPPED_LIMIT (4 * GIB)

/* Sorted; each run lasts until the next starts, and neighbours differ. The last is UNMAPPED and never ends. */
static struct {
  uintptr_t start;
  Access access;
} runs[1 << 16];
static size_t run_count, mapped_bytes, reserved_at_once;
static Span mappable;
static uintptr_t mapped_high_water;

static void reset_mappings(void) {
  mappable = (Span){window.start + MAPPINGS_AT, window.end};
  if (mapped_high_water > mappable.start) retire(mappable.start, mapped_high_water - mappable.start);
  mapped_high_water = runs[0].start = mappable.start;
  runs[0].access = UNMAPPED;
  run_count = 1;
  mapped_bytes = reserved_at_once = 0;
}

static uintptr_t run_end(size_t run) { return run + 1 < run_count ? runs[run + 1].start : UINTPTR_MAX; }

static size_t run_at(uintptr_t address) {
  size_t low = 0, high = run_count;
  while (high - low > 1) {
    size_t middle = (low + high) / 2;
    *(runs[middle].start <= address ? &low : &high) = middle;
  }
  return low;
}

static bool is_all(Access access, uintptr_t start, size_t length) {
  if (!covers(mappable, start, length)) return false;
  size_t run = run_at(start);
  return runs[run].access == access && start + length <= run_end(run);
}

static void record_access(uintptr_t start, size_t length, Access access) {
  uintptr_t end = start + length;
  size_t first = run_at(start), last = run_at(end);
  for (size_t run = first; run <= last; run++) {
    if (runs[run].access == ACCESSIBLE) mapped_bytes -= smaller(run_end(run), end) - larger(runs[run].start, start);
  }
  if (access == ACCESSIBLE) mapped_bytes += length;

  Access after = runs[last].access;
  size_t kept = runs[first].start < start ? first + 1 : first;
  bool opens = kept == 0 || runs[kept - 1].access != access, closes = after != access;
  size_t tail = run_count - last - 1;
  memmove(&runs[kept + opens + closes], &runs[last + 1], tail * sizeof *runs);
  if (opens) runs[kept].start = start, runs[kept++].access = access;
  if (closes) runs[kept].start = end, runs[kept++].access = after;
  run_count = kept + tail;
  mapped_high_water = larger(mapped_high_water, end);
}

static bool can_record(void) { return run_count + 2 <= COUNT(runs); }

static bool can_map(size_t length) {
  if (!can_record() || !affordable(length)) return false;
  return length >= RESERVATION_SIZE || mapped_bytes + length <= MAPPED_LIMIT + reserved_at_once;
}

static uintptr_t find_room(uintptr_t hint, size_t length) {
  if (is_all(UNMAPPED, hint, length)) return hint;
  for (size_t run = 0; run < run_count; run++) {
    if (runs[run].access == UNMAPPED && run_end(run) - runs[run].start >= length) return runs[run].start;
  }
  return 0;
}

static void *refuse_mapping(int error) {
  errno = error;
  return MAP_FAILED;
}

HOOK(void *, mmap)(void *wanted, size_t bytes, int protection, int flags, int fd, off_t offset) {
  if (bytes == 0) return refuse_mapping(EINVAL);
  if (bytes > length_of(mappable) || flags & MAP_HUGETLB) return refuse_mapping(ENOMEM);
  size_t length = page_up(bytes);
  uintptr_t start = flags & MAP_FIXED ? (uintptr_t)wanted : find_room(page_down((uintptr_t)wanted), length);
  if (flags & MAP_FIXED_NOREPLACE && start != (uintptr_t)wanted) return refuse_mapping(EEXIST);
  if (!covers(mappable, start, length) || !can_map(length)) return refuse_mapping(ENOMEM);

  flags = (flags & ~(MAP_POPULATE | MAP_LOCKED | MAP_GROWSDOWN | MAP_FIXED_NOREPLACE)) | MAP_FIXED | MAP_NORESERVE;
  if (mmap((void *)start, length, protection, flags, fd, offset) == MAP_FAILED) {
    int error = errno;
    if (is_all(UNMAPPED, start, length)) retire(start, length);
    return refuse_mapping(error);
  }
  record_access(start, length, protection & PROT_WRITE ? ACCESSIBLE : RESERVED);
  if (length >= RESERVATION_SIZE) reserved_at_once += length;
  return (void *)start;
}
HOOK_ALIAS(mmap64, mmap);

/* Whatever lies outside is the host's, and a wrong length must not take it away. */
HOOK(int, munmap)(void *address, size_t bytes) {
  uintptr_t start = (uintptr_t)address;
  if (start % page_size || bytes == 0 || bytes > length_of(mappable)) return errno = EINVAL, -1;
  if (!covers(mappable, start, page_up(bytes))) return 0;
  if (!can_record()) return errno = ENOMEM, -1;
  retire(start, page_up(bytes));
  record_access(start, page_up(bytes), UNMAPPED);
  return 0;
}

HOOK(int, mprotect)(void *address, size_t bytes, int protection) {
  uintptr_t start = (uintptr_t)address;
  if (start % page_size) return errno = EINVAL, -1;
  /* Guard pages in any other heap would outlive the case and trip the checker. */
  if (!within(mappable, start) || bytes == 0) return 0;
  size_t length = page_up(bytes);
  if (!covers(mappable, start, bytes) || !can_record()) return errno = ENOMEM, -1;
  if (protection & PROT_WRITE && !affordable(length)) return errno = ENOMEM, -1;
  for (size_t run = run_at(start); run < run_count && runs[run].start < start + length; run++) {
    if (runs[run].access == UNMAPPED) return errno = ENOMEM, -1;
  }
  if (mprotect(address, length, protection)) return -1;
  record_access(start, length, protection & PROT_WRITE ? ACCESSIBLE : RESERVED);
  return 0;
}

/* By copying, because the real mremap would leave a hole in the window for anyone to take. */
HOOK(void *, mremap)(void *address, size_t old_bytes, size_t new_bytes, int flags, void *wanted) {
  uintptr_t start = (uintptr_t)address;
  if (start % page_size || new_bytes == 0) return refuse_mapping(EINVAL);
  if (new_bytes > length_of(mappable)) return refuse_mapping(ENOMEM);
  size_t old_length = page_up(old_bytes), new_length = page_up(new_bytes);
  if (!is_all(ACCESSIBLE, start, old_length)) return refuse_mapping(EFAULT);

  bool fixed = flags & MREMAP_FIXED;
  if (!fixed && new_length <= old_length) {
    if (new_length < old_length) af_hook_munmap((char *)address + new_length, old_length - new_length);
    return address;
  }
  if (!fixed && is_all(UNMAPPED, start + old_length, new_length - old_length)) {
    void *more = af_hook_mmap((char *)address + old_length, new_length - old_length, READ_WRITE, ANONYMOUS, -1, 0);
    return more == MAP_FAILED ? MAP_FAILED : address;
  }
  if (!(flags & MREMAP_MAYMOVE)) return refuse_mapping(ENOMEM);
  void *moved = af_hook_mmap(fixed ? wanted : NULL, new_length, READ_WRITE, ANONYMOUS | (fixed ? MAP_FIXED : 0), -1, 0);
  if (moved == MAP_FAILED) return MAP_FAILED;
  raw_copy(moved, address, smaller(old_length, new_length));
  af_hook_munmap(address, old_length);
  return moved;
}

HOOK(int, madvise)(void *address, size_t bytes, int advice) {
  uintptr_t start = (uintptr_t)address;
  if (!covers(window, start, bytes) && !covers(arena, start, bytes) && !covers(image.data, start, bytes)) {
    return errno = ENOMEM, -1;
  }
  /* MADV_FREE may zero the pages at any time; doing it at once makes cases repeat. The rest are only hints. */
  return advice == MADV_DONTNEED || advice == MADV_FREE ? madvise(address, bytes, MADV_DONTNEED) : 0;
}
