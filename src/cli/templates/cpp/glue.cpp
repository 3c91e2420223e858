// Presents the allocator to allocfuzz:
//
//     allocfuzz run glue.cpp
//
// A class as plain as this one also runs without glue: allocfuzz run allocator.hpp
// allocfuzz.h lists the optional functions; each one that you add is tested too.
#include <allocfuzz.h>

#include <optional>

#include "allocator.hpp"

static std::optional<Allocator> allocator;

int af_init(void *base, size_t size) {
  allocator.emplace(base, size);
  return 0;
}

void *af_malloc(size_t size) { return allocator->allocate(size); }
void af_free_sized(void *ptr, size_t size, size_t) { allocator->deallocate(ptr, size); }
