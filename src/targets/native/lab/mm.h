/* Stands in for the malloc lab's mm.h when there is none beside mm.c. */
#ifndef ALLOCFUZZ_MM_H
#define ALLOCFUZZ_MM_H

#include <stdio.h>

/* These two differ from course to course, so the build copies their prototypes from mm.c. */
#ifdef ALLOCFUZZ_NEEDS_BOOL
#include <stdbool.h>
#endif
#ifdef ALLOCFUZZ_MM_INIT
ALLOCFUZZ_MM_INIT;
#endif
#ifdef ALLOCFUZZ_MM_CHECKHEAP
ALLOCFUZZ_MM_CHECKHEAP;
#endif

void *mm_malloc(size_t size);
void mm_free(void *ptr);
void *mm_realloc(void *ptr, size_t size);
void *mm_calloc(size_t count, size_t size);

/* The authors' names. Courses that ask for more of them get a warning about excess elements, no more. */
typedef struct {
  const char *teamname, *name1, *id1, *name2, *id2;
} team_t;

#endif
