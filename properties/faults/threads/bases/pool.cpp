// Slots of one size behind a std::mutex, with one slot cached in each thread.
#include <cstddef>
#include <mutex>
#include <utility>

namespace {

union Slot {
  Slot *next;
  alignas(16) char bytes[64];
};

Slot slots[1024];

class Pool {
  std::mutex mutex;
  Slot *list = nullptr;

public:
  Pool() {
    for (Slot &slot : slots) slot.next = std::exchange(list, &slot);
  }

  Slot *take() {
#ifdef GUARD_IS_A_TEMPORARY
    std::lock_guard<std::mutex>{mutex};
#else
    std::lock_guard<std::mutex> guard{mutex};
#endif
    return list ? std::exchange(list, list->next) : nullptr;
  }

  void give(Slot *slot) {
    std::lock_guard<std::mutex> guard{mutex};
    slot->next = std::exchange(list, slot);
  }
};

Pool &pool() {
  static Pool only;
  return only;
}

thread_local struct Cache {
  Slot *slot = nullptr;
  ~Cache() {
    if (slot) pool().give(slot);
  }
} cache;

} // namespace

extern "C" void *af_malloc(size_t size) {
  if (size > sizeof(Slot)) return nullptr;
  return cache.slot ? std::exchange(cache.slot, nullptr) : pool().take();
}

extern "C" void af_free(void *bytes) {
  if (Slot *older = std::exchange(cache.slot, static_cast<Slot *>(bytes))) pool().give(older);
}
