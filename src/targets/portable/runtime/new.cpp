/* Operators new and delete over the stand-in for libc's heap. The library's own would abort instead of throwing. */
#include <new>

#include "host.h"

namespace std {
STAND_IN extern const nothrow_t nothrow{};
STAND_IN void __throw_bad_alloc() { throw bad_alloc(); }
}  // namespace std

namespace {
void *or_bad_alloc(void *block) { return block ? block : throw std::bad_alloc(); }
void release(void *block) {
  if (block) host_release(block);
}
}  // namespace

using Align = std::align_val_t;
using NoThrow = const std::nothrow_t &;

#define OPERATORS(NEW, DELETE)                                                                                   \
  STAND_IN void *NEW(size_t size) { return or_bad_alloc(host_allocate(1, size)); }                               \
  STAND_IN void *NEW(size_t size, Align align) { return or_bad_alloc(host_allocate(size_t(align), size)); }      \
  STAND_IN void *NEW(size_t size, NoThrow) noexcept { return host_allocate(1, size); }                           \
  STAND_IN void *NEW(size_t size, Align align, NoThrow) noexcept { return host_allocate(size_t(align), size); }  \
  STAND_IN void DELETE(void *block) noexcept { release(block); }                                                 \
  STAND_IN void DELETE(void *block, Align) noexcept { release(block); }                                          \
  /* A target that replaces only the two above expects the rest to call them. */                                 \
  STAND_IN void DELETE(void *block, size_t) noexcept { DELETE(block); }                                          \
  STAND_IN void DELETE(void *block, NoThrow) noexcept { DELETE(block); }                                         \
  STAND_IN void DELETE(void *block, size_t, Align align) noexcept { DELETE(block, align); }                      \
  STAND_IN void DELETE(void *block, Align align, NoThrow) noexcept { DELETE(block, align); }

OPERATORS(operator new, operator delete)
OPERATORS(operator new[], operator delete[])
