/* Names addresses for reports, as in `pool+48` or `mmap2+32`. The search never comes here. */

typedef struct {
  char name[64];
  Span span;
  bool is_array;
} Region;

/* An address just outside an array is still counted from it, though other globals lie there. */
#define ARRAY_REACH (4 * KIB)
#define REGION_REACH GIB

/* 0 inside. The end counts as nearer than the start of what follows a gap. */
static size_t distance_to(Span span, uintptr_t address) {
  if (address < span.start) return span.start - address + 1;
  return address < span.end ? 0 : address - span.end + 1;
}

static void prefer_nearer(Region *best, uintptr_t address, const char *name, Span span) {
  if (!span.start || (best->name[0] && distance_to(best->span, address) <= distance_to(span, address))) return;
  snprintf(best->name, sizeof best->name, "%s", name);
  best->span = span;
}

static Region global_region(uintptr_t address) {
  Region best = {.is_array = true};
  for (size_t i = 0; i < image.array_count; i++) {
    Span array = image.arrays[i].span;
    bool is_near = address >= array.start && distance_to(array, address) <= ARRAY_REACH;
    if (is_near && within(image.data, array.start)) prefer_nearer(&best, address, image.arrays[i].name, array);
  }
  return best.name[0] ? best : (Region){"globals", image.data};
}

static int compare_addresses(const void *a, const void *b) {
  return (*(uintptr_t *)a > *(uintptr_t *)b) - (*(uintptr_t *)a < *(uintptr_t *)b);
}

/* Mappings are numbered as they are made. One that starts where an earlier one did has that one's number. */
static size_t mapping_number(uintptr_t start) {
  static uintptr_t earlier[COUNT(history.mappings)];
  size_t count = 0, number = 1;
  for (; history.mappings[count].start != start; count++) earlier[count] = history.mappings[count].start;
  qsort(earlier, count, sizeof *earlier, compare_addresses);
  for (size_t i = 0; i < count; i++) number += i == 0 || earlier[i] != earlier[i - 1];
  return number;
}

/* The region that holds a real address, or else the nearest. It has no name if none is near, or in a given heap. */
static Region region_near(uintptr_t address) {
  Region best = {0};
  if (covers(image.data, address, 0)) return global_region(address);
  if (to_checker(address) < 0 || (within(arena, address) && !lab.in_use)) return best;
  for (size_t i = history.count; i-- > 0;) prefer_nearer(&best, address, "mmap", history.mappings[i]);
  prefer_nearer(&best, address, "mem_sbrk", lab.heap);
  prefer_nearer(&best, address, "sbrk", program_break);
  prefer_nearer(&best, address, "malloc", (Span){libc_heap.extent.start, libc_heap.top});
  if (distance_to(best.span, address) > REGION_REACH) return (Region){0};
  size_t number = strcmp(best.name, "mmap") ? 1 : mapping_number(best.span.start);
  if (number > 1) sprintf(best.name, "mmap%zu", number);
  return best;
}

/* "name start size", with size 0 unless it is an array. Empty if there is no region at or below the address. */
API const char *af_host_region_at(uint64_t address) {
  static char text[128];
  uintptr_t real = to_real(address);
  Region region = region_near(real);
  if (!region.name[0] || real < region.span.start) return "";
  sprintf(text, "%s %lu %zu", region.name, address - (real - region.span.start),
          region.is_array ? length_of(region.span) : 0);
  return text;
}

/* Says what the last fault touched, in words that are the same in every process. */
API const char *af_host_fault_access(void) {
  static char text[128];
  uintptr_t address = fault.address;
  if (address == UINTPTR_MAX || (fault.signal != SIGSEGV && fault.signal != SIGBUS)) return "";
  if (address == 0) return "null pointer access";
  Region region = region_near(address);
  if (address < CONGRUENCE) sprintf(text, "null pointer access (offset %lu)", address);
  else if (region.name[0]) sprintf(text, "access to address %s%+ld", region.name, address - region.span.start);
  else if (within(arena, address)) sprintf(text, "access to address %ld", to_checker(address));
  else return "wild pointer access";
  return text;
}
