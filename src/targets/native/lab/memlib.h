/* Stands in for the malloc lab's memlib.h when there is none beside mm.c. */
#ifndef ALLOCFUZZ_MEMLIB_H
#define ALLOCFUZZ_MEMLIB_H

#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

void mem_init(void);
void mem_deinit(void);
void mem_reset_brk(void);
void *mem_sbrk(intptr_t increment);
void *mem_heap_lo(void);
void *mem_heap_hi(void);
size_t mem_heapsize(void);
size_t mem_pagesize(void);
void *mem_memcpy(void *to, const void *from, size_t length);
void *mem_memset(void *to, int byte, size_t length);

/* Some courses spell them this way. */
void *mm_sbrk(intptr_t increment);
void *mm_heap_lo(void);
void *mm_heap_hi(void);
size_t mm_heapsize(void);
size_t mm_pagesize(void);
void *mm_memcpy(void *to, const void *from, size_t length);
void *mm_memset(void *to, int byte, size_t length);

#ifdef __cplusplus
}
#endif

#endif
