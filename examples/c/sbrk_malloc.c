/*
 * A malloc of the kind that tutorials write, with a free list for each power of two. It needs no glue:
 *
 *     allocfuzz run examples/c/sbrk_malloc.c
 */
#include <stdint.h>
#include <string.h>
#include <unistd.h>

#define CLASSES 28
#define CLASS_SIZE(size_class) ((size_t)16 << (size_class))

typedef struct Header {
  size_t size_class;
  struct Header *next_free;
} Header;

static Header *free_lists[CLASSES];

void *malloc(size_t size) {
  size_t size_class = 0;
  while (size_class < CLASSES && CLASS_SIZE(size_class) < size) size_class++;
  if (size_class == CLASSES) return NULL;

  Header *header = free_lists[size_class];
  if (header) {
    free_lists[size_class] = header->next_free;
  } else {
    header = sbrk(sizeof(Header) + CLASS_SIZE(size_class));
    if (header == (void *)-1) return NULL;
    header->size_class = size_class;
  }
  return header + 1;
}

void free(void *ptr) {
  if (!ptr) return;
  Header *header = (Header *)ptr - 1;
  header->next_free = free_lists[header->size_class];
  free_lists[header->size_class] = header;
}

size_t malloc_usable_size(void *ptr) { return CLASS_SIZE(((Header *)ptr - 1)->size_class); }

void *calloc(size_t count, size_t size) {
  if (size != 0 && count > SIZE_MAX / size) return NULL;
  void *ptr = malloc(count * size);
  return ptr ? memset(ptr, 0, count * size) : NULL;
}

void *realloc(void *ptr, size_t size) {
  if (!ptr) return malloc(size);
  if (size <= malloc_usable_size(ptr)) return ptr;
  void *moved = malloc(size);
  if (!moved) return NULL;
  memcpy(moved, ptr, malloc_usable_size(ptr));
  free(ptr);
  return moved;
}
