/* Lets gcc and clang compile the Microsoft extensions that allocators commonly use. */
#ifndef ALLOCFUZZ_MSVC_H
#define ALLOCFUZZ_MSVC_H
#ifndef _MSC_VER

#include <stdlib.h>

#define __forceinline inline
#define __declspec(what) ALLOCFUZZ_DECLSPEC_##what
#define ALLOCFUZZ_DECLSPEC_align(bytes) __attribute__((aligned(bytes)))
#define ALLOCFUZZ_DECLSPEC_thread __thread
#define ALLOCFUZZ_DECLSPEC_selectany __attribute__((weak))
#define ALLOCFUZZ_DECLSPEC_allocator
#define ALLOCFUZZ_DECLSPEC_dllexport
#define ALLOCFUZZ_DECLSPEC_dllimport
#define ALLOCFUZZ_DECLSPEC_noalias
#define ALLOCFUZZ_DECLSPEC_noinline
#define ALLOCFUZZ_DECLSPEC_noreturn
#define ALLOCFUZZ_DECLSPEC_nothrow
#define ALLOCFUZZ_DECLSPEC_novtable
#define ALLOCFUZZ_DECLSPEC_restrict
#define __cdecl
#define __fastcall
#define __stdcall

#define __int8 char
#define __int16 short
#define __int32 int
/* The type behind int64_t, so that a typedef of that name agrees with <stdint.h>. */
#ifdef __LP64__
#define __int64 long
#else
#define __int64 long long
#endif

#define __debugbreak() __builtin_trap()
#define __assume(condition) ((void)0)

static inline void *allocfuzz_aligned_malloc(size_t size, size_t align) {
  void *block;
  return posix_memalign(&block, align < sizeof block ? sizeof block : align, size) == 0 ? block : NULL;
}
static inline void allocfuzz_aligned_free(void *block) { free(block); }
#define _aligned_malloc allocfuzz_aligned_malloc
#define _aligned_free allocfuzz_aligned_free

#endif
#endif
