/* Takes the place of the parts of WASI's libc that obtain memory or stop, and adds the malloc lab's memlib. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host.h"

#define PAGE 4096
#define NO_MEMORY ((void *)-1)
#define ALIAS(name, target) extern __typeof__(target) name __attribute__((weak, alias(#target)))

/* Where the host has posix_memalign and af_stats put their results, and what it passes to af_walk. */
size_t allocfuzz_result[4];
void (*allocfuzz_visitor)(void *, size_t, int) = host_visit;

/* So that a report has the last words of a call that crashes. */
__attribute__((constructor(101))) static void unbuffer_output(void) { setvbuf(stdout, NULL, _IONBF, 0); }

STAND_IN _Noreturn void abort(void) { host_stop("abort", ""); }
STAND_IN _Noreturn void __assert_fail(const char *text, const char *file, int line, const char *function) {
  host_stop("assertion failed", text);
}
STAND_IN int __cxa_atexit(void (*function)(void *), void *argument, void *library) { return 0; }
STAND_IN int atexit(void (*function)(void)) { return 0; }
STAND_IN int pthread_atfork(void (*before)(void), void (*parent)(void), void (*child)(void)) { return 0; }

/* err.h, which WASI declares and does not define. */
static void complain(const char *cause, const char *format, va_list values) {
  if (format) vfprintf(stderr, format, values);
  fprintf(stderr, "%s%s\n", format && *cause ? ": " : "", cause);
}
#define COMPLAINTS(warn, err, cause)                                                                  \
  STAND_IN void v##warn(const char *format, va_list values) { complain(cause, format, values); }      \
  STAND_IN void warn(const char *format, ...) {                                                       \
    va_list values;                                                                                   \
    va_start(values, format);                                                                         \
    complain(cause, format, values);                                                                  \
    va_end(values);                                                                                   \
  }                                                                                                   \
  STAND_IN _Noreturn void v##err(int status, const char *format, va_list values) {                    \
    complain(cause, format, values);                                                                  \
    exit(status);                                                                                     \
  }                                                                                                   \
  STAND_IN _Noreturn void err(int status, const char *format, ...) {                                  \
    va_list values;                                                                                   \
    va_start(values, format);                                                                         \
    complain(cause, format, values);                                                                  \
    exit(status);                                                                                     \
  }
COMPLAINTS(warn, err, strerror(errno))
COMPLAINTS(warnx, errx, "")

static int page_size(void) { return PAGE; }
ALIAS(getpagesize, page_size);
STAND_IN long sysconf(int name) {
  if (name == _SC_NPROCESSORS_CONF || name == _SC_NPROCESSORS_ONLN) return 1;
  return name == _SC_PAGESIZE ? PAGE : (errno = EINVAL, -1);
}

/* libc's heap. These never call one another by their public names, some of which may be the target's. */

static void *heap_memalign(size_t align, size_t size) {
  if (align & (align - 1)) return errno = EINVAL, NULL;
  return host_allocate(align, size) ?: (errno = ENOMEM, NULL);
}
static void *heap_malloc(size_t size) { return heap_memalign(1, size); }
static void heap_free(void *block) {
  if (block) host_release(block);
}
static void *heap_calloc(size_t count, size_t size) {
  size_t bytes;
  void *block = heap_malloc(__builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes);
  return block ? memset(block, 0, bytes) : NULL;
}
static void *heap_realloc(void *block, size_t size) {
  if (!block) return heap_malloc(size);
  size_t old_size = host_sizeOf(block);
  void *moved = size ? heap_malloc(size) : NULL;
  if (moved) memcpy(moved, block, old_size < size ? old_size : size);
  if (moved || !size) host_release(block);
  return moved;
}

#define WITH_LIBC_NAME(name) \
  ALIAS(name, heap_##name);  \
  ALIAS(__libc_##name, heap_##name)
WITH_LIBC_NAME(malloc);
WITH_LIBC_NAME(calloc);
WITH_LIBC_NAME(realloc);
WITH_LIBC_NAME(memalign);
WITH_LIBC_NAME(free);
ALIAS(aligned_alloc, heap_memalign);
STAND_IN void *valloc(size_t size) { return heap_memalign(PAGE, size); }
STAND_IN size_t malloc_usable_size(void *block) { return block ? host_sizeOf(block) : 0; }
STAND_IN int posix_memalign(void **result, size_t align, size_t size) {
  if (align < sizeof(void *)) return EINVAL;
  void *block = heap_memalign(align, size);
  return block ? (*result = block, 0) : errno;
}

/* How a malloc that wraps libc's gets at it. */
STAND_IN void *dlsym(void *library, const char *name) {
  if (!strcmp(name, "malloc")) return heap_malloc;
  if (!strcmp(name, "calloc")) return heap_calloc;
  if (!strcmp(name, "realloc")) return heap_realloc;
  if (!strcmp(name, "memalign") || !strcmp(name, "aligned_alloc")) return heap_memalign;
  return strcmp(name, "free") ? NULL : heap_free;
}

/* The program break, and mappings. */

static void *or_no_memory(void *address) { return address ?: (errno = ENOMEM, NO_MEMORY); }
static int status_of(int error) { return error ? (errno = error, -1) : 0; }

STAND_IN void *sbrk(intptr_t increment) { return or_no_memory(host_moveBreak(increment)); }
STAND_IN int brk(void *end) {
  return status_of(end && host_moveBreak((uintptr_t)end - (uintptr_t)host_moveBreak(0)) ? 0 : ENOMEM);
}

STAND_IN void *mmap(void *wanted, size_t length, int protection, int flags, int file, off_t offset) {
  uintptr_t start = flags & MAP_ANONYMOUS ? host_map(wanted, length, protection, flags) : EBADF;
  return start < PAGE ? (errno = start, MAP_FAILED) : (void *)start;
}
STAND_IN int munmap(void *start, size_t length) { return status_of(host_unmap(start, length)); }
STAND_IN int mprotect(void *start, size_t length, int protection) {
  return status_of(host_protect(start, length, protection));
}
STAND_IN int madvise(void *start, size_t length, int advice) {
  if (advice != MADV_DONTNEED && advice != MADV_FREE) return 0;
  return status_of(host_discard(start, length, advice == MADV_FREE));
}
STAND_IN int mlock(const void *start, size_t length) { return 0; }
STAND_IN int munlock(const void *start, size_t length) { return 0; }

STAND_IN void *mremap(void *start, size_t old_length, size_t length, int flags, ...) {
  if ((uintptr_t)start % PAGE || length == 0 || flags & ~MREMAP_MAYMOVE) return errno = EINVAL, MAP_FAILED;
  if (length > -PAGE) return errno = ENOMEM, MAP_FAILED;
  size_t before = (old_length + PAGE - 1) & -PAGE, after = (length + PAGE - 1) & -PAGE;
  if (after < before) host_unmap((char *)start + after, before - after);
  if (after <= before) return start;
  const int read_write = PROT_READ | PROT_WRITE;
  if (host_map((char *)start + before, after - before, read_write, MAP_FIXED_NOREPLACE) >= PAGE) return start;
  uintptr_t moved = flags & MREMAP_MAYMOVE ? host_map(NULL, after, read_write, 0) : ENOMEM;
  if (moved < PAGE) return errno = moved, MAP_FAILED;
  memcpy((void *)moved, start, before);
  host_unmap(start, before);
  return (void *)moved;
}

/* The malloc lab's memlib, which some courses spell with mm_. */

#define MEMLIB(result, name, parameters, value)        \
  static result lab_##name parameters { return value; } \
  ALIAS(mem_##name, lab_##name);                        \
  ALIAS(mm_##name, lab_##name)
MEMLIB(void *, sbrk, (intptr_t increment), or_no_memory(host_moveLabBreak(increment)));
MEMLIB(void *, heap_lo, (void), host_labStart());
MEMLIB(void *, heap_hi, (void), (char *)host_moveLabBreak(0) - 1);
MEMLIB(size_t, heapsize, (void), (char *)host_moveLabBreak(0) - (char *)host_labStart());
MEMLIB(size_t, pagesize, (void), PAGE);
MEMLIB(void *, memcpy, (void *to, const void *from, size_t length), memmove(to, from, length));
MEMLIB(void *, memset, (void *to, int byte, size_t length), memset(to, byte, length));
STAND_IN void mem_init(void) {}
STAND_IN void mem_deinit(void) {}
STAND_IN void mem_reset_brk(void) { host_resetLabBreak(); }
