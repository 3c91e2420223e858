/* mmap and its relatives, served from the areas, so that we know what the target holds and can take it back. */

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

/* The mappings of this case, oldest first and unmapped ones too, for regions.c. */
static struct {
  Span mappings[1 << 18];
  size_t count;
} history;

/* The first address that the target asked for by name and could not have, because the host was there. */
static struct {
  uintptr_t address;
  /* With MAP_FIXED, which a real system would not have refused. */
  bool was_demanded;
} clash;

/* What the case chose of all that the manual leaves open (see HeapSpec), and whether the target came across it. */
static struct {
  unsigned scatter;
  bool keeps_freed_pages;
  bool has_mapped, has_freed_lazily;
} manner;

API void af_host_choose_manner(unsigned scatter, bool keeps_freed_pages) {
  manner.scatter = scatter;
  manner.keeps_freed_pages = keeps_freed_pages;
}

API bool af_host_has_mapped(void) { return manner.has_mapped; }
API bool af_host_has_freed_lazily(void) { return manner.has_freed_lazily; }

static void reset_mappings(void) {
  manner.has_mapped = manner.has_freed_lazily = false;
  reset_areas();
  runs[0].access = UNMAPPED;
  run_count = 1;
  history.count = mapped_bytes = reserved_at_once = 0;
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
  size_t run = run_at(start);
  return runs[run].access == access && length <= run_end(run) - start;
}

static bool has_hole(uintptr_t start, size_t length) {
  for (size_t run = run_at(start); run < run_count && runs[run].start < start + length; run++) {
    if (runs[run].access == UNMAPPED) return true;
  }
  return false;
}

/* An empty block needs only an address: it may lie in inaccessible pages, or at the very end of a mapping. */
static bool mappings_hold(uintptr_t start, size_t length) {
  if (length) return is_all(ACCESSIBLE, start, length);
  return !is_all(UNMAPPED, start - 1, 2);
}

/* Pages that are opened here and there in a vast reservation count as mappings, or their offsets would be vast too. */
static void remember(uintptr_t start, size_t length, Access access) {
  bool is_new = is_all(UNMAPPED, start, 1) || (access == ACCESSIBLE && within(areas[VAST_AREA].span, start) &&
                                               is_all(RESERVED, start - 1, 2));
  if (is_new && history.count < COUNT(history.mappings)) history.mappings[history.count++] = (Span){start, start + length};
}

/* Scattered mappings go downwards from here. Some room is left above, for a target whose hints lead upwards. */
static uintptr_t scatter_top(Span area) { return area.end - page_down(length_of(area) / 16) - manner.scatter * page_size; }

/* Where the first mappings of a case lie. */
static Span dense_part(void) {
  Span area = areas[USUAL_AREA].span;
  uintptr_t start = manner.scatter ? scatter_top(area) - dense_size() : area.start;
  return (Span){start, start + dense_size()};
}

static void record_access(uintptr_t start, size_t length, Access access) {
  if (access != UNMAPPED) remember(start, length, access);
  uintptr_t end = start + length;
  if (access == ACCESSIBLE) prefer_huge_pages((Span){start, end}, dense_part());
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
}

static bool can_record(void) { return run_count + 2 <= COUNT(runs); }

static bool can_map(size_t length) {
  if (!affordable(length)) return false;
  return length >= RESERVATION_SIZE || mapped_bytes + length <= MAPPED_LIMIT + reserved_at_once;
}

/* Half of all gaps are empty. The same hole always gets the same gap, so a program that repeats itself stays put. */
static size_t gap_below(size_t offset) {
  uint64_t mixed = (offset / page_size + manner.scatter) * 0x9e3779b97f4a7c15u;
  mixed = (mixed ^ mixed >> 32) * 0x9e3779b97f4a7c15u;
  return mixed >> 63 ? 0 : (1 + (mixed >> 32) % 15) * page_size;
}

/* The highest place that fits, as Linux chooses. */
static uintptr_t scattered_room_in(Span area, size_t length) {
  Span below_top = {area.start, scatter_top(area)};
  for (size_t run = run_at(below_top.end - 1) + 1; run-- > 0 && run_end(run) > area.start;) {
    if (runs[run].access != UNMAPPED) continue;
    Span room = overlap_of(below_top, (Span){runs[run].start, run_end(run)});
    size_t needed = length + gap_below(room.end - area.start);
    if (length_of(room) >= needed) return room.end - needed;
  }
  return 0;
}

static uintptr_t room_in(Span area, uintptr_t hint, size_t length) {
  if (covers(area, hint, length) && is_all(UNMAPPED, hint, length)) return hint;
  manner.has_mapped = true;
  if (manner.scatter && length_of(area)) return scattered_room_in(area, length);
  for (size_t run = run_at(area.start); run < run_count && runs[run].start < area.end; run++) {
    Span room = overlap_of(area, (Span){runs[run].start, run_end(run)});
    if (runs[run].access == UNMAPPED && length_of(room) >= length) return room.start;
  }
  return 0;
}

static uintptr_t find_room(uintptr_t hint, size_t length, int flags) {
#ifdef MAP_32BIT
  if (flags & MAP_32BIT) return room_in(low_area(), hint, length);
#endif
  uintptr_t start = room_in(areas[USUAL_AREA].span, hint, length);
  return start || length < RESERVATION_SIZE ? start : room_in(vast_area(), hint, length);
}

static void *refuse_mapping(int error) {
  if (error == ENOMEM) run_out();
  errno = error;
  return MAP_FAILED;
}

/* 0 if the target may map these very pages, else the error. */
static int claim_fixed(uintptr_t start, size_t length, bool replaces) {
  if (start % page_size) return EINVAL;
  if (start < CONGRUENCE) return EPERM;
  if (start >= FIXED_AT) return ENOMEM;
  if (claim((Span){start, start + length})) return replaces || is_all(UNMAPPED, start, length) ? 0 : EEXIST;
  if (!clash.address && to_checker(start) < 0) clash.address = start, clash.was_demanded = replaces;
  return replaces ? ENOMEM : EEXIST;
}

API double af_host_clash_address(void) { return clash.address; }
API bool af_host_clash_was_demanded(void) { return clash.was_demanded; }

HOOK(void *, mmap)(void *wanted, size_t bytes, int protection, int flags, int fd, off_t offset) {
  if (bytes == 0) return refuse_mapping(EINVAL);
  if (bytes > VAST_SIZE || flags & MAP_HUGETLB || !can_record()) return refuse_mapping(ENOMEM);
  size_t length = page_up(bytes);
  uintptr_t start = (uintptr_t)wanted;
  bool is_fixed = flags & (MAP_FIXED | MAP_FIXED_NOREPLACE);
  bool gives_back = is_fixed && protection == PROT_NONE && !is_all(UNMAPPED, start, 1);
  bool takes_more = !gives_back && !(is_fixed && is_all(ACCESSIBLE, start, length));
  if (takes_more && !grant_request()) return refuse_mapping(ENOMEM);
  if (!gives_back && !can_map(length)) return refuse_mapping(ENOMEM);
  int error = is_fixed ? claim_fixed(start, length, !(flags & MAP_FIXED_NOREPLACE)) : 0;
  if (error) return refuse_mapping(error);
  if (!is_fixed && !(start = find_room(page_down(start), length, flags))) return refuse_mapping(ENOMEM);

  flags = (flags & ~(MAP_POPULATE | MAP_LOCKED | MAP_GROWSDOWN | MAP_FIXED_NOREPLACE)) | MAP_FIXED | MAP_NORESERVE;
  if (mmap((void *)start, length, protection, flags, fd, offset) == MAP_FAILED) {
    error = errno;
    if (is_all(UNMAPPED, start, length)) retire(start, length);
    return refuse_mapping(error);
  }
  note_used((Span){start, start + length});
  record_access(start, length, protection & PROT_WRITE ? ACCESSIBLE : RESERVED);
  if (length >= RESERVATION_SIZE) reserved_at_once += length;
  return (void *)start;
}
HOOK_ALIAS(mmap64, mmap);

HOOK(int, munmap)(void *address, size_t bytes) {
  uintptr_t start = (uintptr_t)address;
  if (start % page_size || bytes == 0 || bytes > VAST_SIZE || start >= FIXED_AT) return errno = EINVAL, -1;
  if (!can_record()) return run_out(), -1;
  retire_in_areas((Span){start, start + page_up(bytes)});
  record_access(start, page_up(bytes), UNMAPPED);
  return 0;
}

HOOK(int, mprotect)(void *address, size_t bytes, int protection) {
  uintptr_t start = (uintptr_t)address;
  if (start % page_size) return errno = EINVAL, -1;
  /* Guard pages in any other heap would outlive the case and trip the checker. */
  if (area_at(start) == area_count || bytes == 0) return 0;
  size_t length = page_up(bytes);
  if (bytes > VAST_SIZE) return errno = ENOMEM, -1;
  if (!can_record() || (protection & PROT_WRITE && !affordable(length))) return run_out(), -1;
  if (has_hole(start, length)) return errno = ENOMEM, -1;
  if (protection & PROT_WRITE && !is_all(ACCESSIBLE, start, length) && !grant_request()) return run_out(), -1;
  if (mprotect(address, length, protection)) return errno == ENOMEM ? run_out(), -1 : -1;
  record_access(start, length, protection & PROT_WRITE ? ACCESSIBLE : RESERVED);
  return 0;
}

/*
 * By copying, because the real mremap would leave a hole in the window for anyone to take. Pages that cannot be
 * written are taken for a reservation, which has nothing to copy.
 */
HOOK(void *, mremap)(void *address, size_t old_bytes, size_t new_bytes, int flags, void *wanted) {
  uintptr_t start = (uintptr_t)address;
  if (start % page_size || new_bytes == 0) return refuse_mapping(EINVAL);
  if (new_bytes > VAST_SIZE) return refuse_mapping(ENOMEM);
  size_t old_length = page_up(old_bytes), new_length = page_up(new_bytes);
  bool is_reserved = is_all(RESERVED, start, old_length);
  if (!is_reserved && !is_all(ACCESSIBLE, start, old_length)) return refuse_mapping(EFAULT);
  int protection = is_reserved ? PROT_NONE : READ_WRITE;

  bool fixed = flags & MREMAP_FIXED;
  if (!fixed && new_length <= old_length) {
    if (new_length < old_length) af_hook_munmap((char *)address + new_length, old_length - new_length);
    return address;
  }
  size_t more = new_length - old_length;
  if (!fixed && is_all(UNMAPPED, start + old_length, more) && claim((Span){start, start + new_length})) {
    size_t remembered = history.count;
    if (af_hook_mmap((char *)address + old_length, more, protection, ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED) {
      return MAP_FAILED;
    }
    if (history.count > remembered) history.mappings[remembered].start = start;
    return address;
  }
  if (!(flags & MREMAP_MAYMOVE)) return errno = ENOMEM, MAP_FAILED;
  void *moved = af_hook_mmap(fixed ? wanted : NULL, new_length, protection, ANONYMOUS | (fixed ? MAP_FIXED : 0), -1, 0);
  if (moved == MAP_FAILED) return MAP_FAILED;
  if (!is_reserved) raw_copy(moved, address, smaller(old_length, new_length));
  af_hook_munmap(address, old_length);
  return moved;
}

HOOK(int, madvise)(void *address, size_t bytes, int advice) {
  uintptr_t start = (uintptr_t)address;
  /* With no length, the kernel checks the address and the advice, and does nothing. */
  if (madvise(address, 0, advice)) return -1;
  if (bytes == 0) return 0;
  size_t area = area_at(start);
  bool is_ours = covers(window, start, bytes) || covers(arena, start, bytes) || covers(image.data, start, bytes) ||
                 (area < area_count && covers(areas[area].span, start, bytes));
  if (!is_ours) return errno = ENOMEM, -1;
  manner.has_freed_lazily |= advice == MADV_FREE;
  /* MADV_FREE may zero the pages at any time; doing it at once or never makes cases repeat. */
  if (advice == MADV_FREE && !manner.keeps_freed_pages) advice = MADV_DONTNEED;
  /* The rest are only hints. */
  if ((advice == MADV_DONTNEED || advice == MADV_REMOVE) && madvise(address, bytes, advice)) return -1;
  return area < area_count && has_hole(start, bytes) ? errno = ENOMEM, -1 : 0;
}
