// A first-fit allocator with a free list in address order. It has one fault, which docs/cpp-classes.md finds and mends.
#pragma once

#include <cstddef>
#include <cstdint>

namespace engine {

class FreeList {
public:
  FreeList(void *buffer, std::size_t size) : m_size(size), m_gaps(static_cast<Gap *>(buffer)) {
    *m_gaps = {size, nullptr};
  }

  void *Allocate(std::size_t size, std::size_t alignment = alignof(std::max_align_t)) {
    if (size == 0 || size > m_size) return nullptr;
    for (Gap **link = &m_gaps; *link; link = &(*link)->next) {
      const Gap gap = **link;
      const auto start = reinterpret_cast<std::uintptr_t>(*link);
      const std::size_t offset = RoundUp(start + sizeof(Header), alignment) - start;
      std::size_t taken = RoundUp(offset + size, alignof(Gap));
      if (taken > gap.size) continue;

      if (gap.size - taken < sizeof(Gap)) {
        // What is left is too small to be a gap, so the block takes it all.
        *link = gap.next;
      } else {
        *link = reinterpret_cast<Gap *>(start + taken);
        **link = {gap.size - taken, gap.next};
      }
      Header *header = reinterpret_cast<Header *>(start + offset) - 1;
      *header = {taken, offset};
      return header + 1;
    }
    return nullptr;
  }

  void Free(void *ptr) {
    const Header header = static_cast<Header *>(ptr)[-1];
    Gap *freed = reinterpret_cast<Gap *>(static_cast<char *>(ptr) - header.offset);
    Gap *before = nullptr;
    Gap **link = &m_gaps;
    while (*link && *link < freed) {
      before = *link;
      link = &before->next;
    }
    *freed = {header.taken, *link};
    *link = freed;
    MergeWithNext(freed);
    if (before) MergeWithNext(before);
  }

private:
  struct Gap {
    std::size_t size;
    Gap *next;
  };

  // Right before each block.
  struct Header {
    std::size_t taken;  // the bytes to give back
    std::size_t offset; // from the first of them to the block
  };

  static std::uintptr_t RoundUp(std::uintptr_t value, std::size_t multiple) {
    return (value + multiple - 1) & ~(multiple - 1);
  }

  static void MergeWithNext(Gap *gap) {
    if (reinterpret_cast<char *>(gap) + gap->size != reinterpret_cast<char *>(gap->next)) return;
    *gap = {gap->size + gap->next->size, gap->next->next};
  }

  std::size_t m_size;
  Gap *m_gaps;
};

} // namespace engine
