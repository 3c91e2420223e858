/* What a 32-bit build imports from allocfuzz, mostly from ../system/system.ts. */
#include <stddef.h>
#include <stdint.h>

#define HOST(result, name) __attribute__((import_module("system"), import_name(#name))) result host_##name
/* A target's own definition wins, and libc's is never linked. */
#define STAND_IN __attribute__((weak))

#ifdef __cplusplus
extern "C" {
#endif

/* These give 0 when there is no memory. */
HOST(void *, allocate)(size_t align, size_t size);
HOST(void *, moveBreak)(intptr_t increment);
HOST(void *, moveLabBreak)(intptr_t increment);
HOST(void *, labStart)(void);
HOST(void, resetLabBreak)(void);
HOST(void, release)(void *block);
HOST(size_t, sizeOf)(void *block);

/* These give an errno value, which is below any address, when they fail. */
HOST(uintptr_t, map)(void *wanted, size_t length, int protection, int flags);
HOST(int, unmap)(void *start, size_t length);
HOST(int, protect)(void *start, size_t length, int protection);
HOST(int, discard)(void *start, size_t length, int is_lazy);

HOST(void, visit)(void *start, size_t size, int is_free);
HOST(_Noreturn void, stop)(const char *reason, const char *detail);
HOST(void, noteThrow)(const char *mangled_type, const char *what, int is_bad_alloc);

#ifdef __cplusplus
}
#endif
