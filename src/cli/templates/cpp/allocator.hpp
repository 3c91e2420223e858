// A small first-fit allocator that keeps its books outside the heap, to be replaced by yours.
#pragma once

#include <cstddef>
#include <iterator>
#include <map>

class Allocator {
public:
  static constexpr std::size_t alignment = 8;

  Allocator(void *memory, std::size_t size) : capacity_(size) { gaps_[static_cast<char *>(memory)] = size; }

  void *allocate(std::size_t size) {
    if (size == 0 || size > capacity_) return nullptr;
    const std::size_t needed = rounded(size);
    for (auto gap = gaps_.begin(); gap != gaps_.end(); ++gap) {
      const auto [start, length] = *gap;
      if (length < needed) continue;
      gaps_.erase(gap);
      if (length > needed) gaps_[start + needed] = length - needed;
      return start;
    }
    return nullptr;
  }

  void deallocate(void *ptr, std::size_t size) {
    const auto gap = gaps_.emplace(static_cast<char *>(ptr), rounded(size)).first;
    mergeWithNext(gap);
    if (gap != gaps_.begin()) mergeWithNext(std::prev(gap));
  }

private:
  using Gaps = std::map<char *, std::size_t>;

  static std::size_t rounded(std::size_t size) { return (size + alignment - 1) / alignment * alignment; }

  void mergeWithNext(Gaps::iterator gap) {
    const auto next = std::next(gap);
    if (next == gaps_.end() || gap->first + gap->second != next->first) return;
    gap->second += next->second;
    gaps_.erase(next);
  }

  std::size_t capacity_;
  Gaps gaps_;
};
