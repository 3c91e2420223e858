// What the glue for a C++ class needs. `allocfuzz run Heap.hpp` writes that glue; see docs/cpp-classes.md.
// It is C++20, and needs neither exceptions nor RTTI.
#ifndef ALLOCFUZZ_HPP
#define ALLOCFUZZ_HPP

#include <cstddef>
#include <new>
#include <type_traits>

#include "allocfuzz.h"

namespace allocfuzz {

// The T of a typed allocator. Its size is no power of two, so that a mix-up of bytes and elements shows.
struct Object {
  alignas(8) unsigned char bytes[24];
};

// Room for an allocator, which may be too large for the stack. It is never destroyed: each case starts afresh.
template <class Class> struct Storage {
  alignas(Class) alignas(std::max_align_t) unsigned char bytes[sizeof(Class)];
};

// An address, as whichever pointer a parameter takes.
struct Pointer {
  void *address;
  template <class T> operator T *&() { return *static_cast<T **>(static_cast<void *>(&address)); }
};

// Memory, as whichever span a parameter takes.
struct Span {
  void *address;
  size_t size;
  template <class T, class Element = typename T::element_type> operator T() const {
    return T(static_cast<Element *>(address), size / sizeof(Element));
  }
};

template <class T> concept Optional = requires(T &result) {
  result.has_value();
  *result;
};

#define ALLOCFUZZ_TRY_POINTER(expression)                                                              \
  if constexpr (requires { requires std::is_pointer_v<std::remove_cvref_t<decltype(expression)>>; }) \
    return expression;                                                                                 \
  else

// The pointer in a result, be that a span, an optional, a smart pointer or a struct. Void if it holds none.
template <class T> auto pointer_in(T &result) {
  ALLOCFUZZ_TRY_POINTER(result)
  ALLOCFUZZ_TRY_POINTER(result.ptr)
  ALLOCFUZZ_TRY_POINTER(result.pointer)
  ALLOCFUZZ_TRY_POINTER(result.data)
  ALLOCFUZZ_TRY_POINTER(result.address)
  ALLOCFUZZ_TRY_POINTER(result.addr)
  ALLOCFUZZ_TRY_POINTER(result.memory)
  ALLOCFUZZ_TRY_POINTER(result.mem)
  ALLOCFUZZ_TRY_POINTER(result.p)
  ALLOCFUZZ_TRY_POINTER(result.first)
  ALLOCFUZZ_TRY_POINTER(result.ptr())
  ALLOCFUZZ_TRY_POINTER(result.data())
  ALLOCFUZZ_TRY_POINTER(result.get())
  if constexpr (Optional<T>) {
    using Inner = decltype(allocfuzz::pointer_in(*result));
    if constexpr (!std::is_void_v<Inner>) return result.has_value() ? allocfuzz::pointer_in(*result) : Inner();
  }
}

#undef ALLOCFUZZ_TRY_POINTER

template <class T> void *address_of(T &&result) {
  return const_cast<void *>(static_cast<const volatile void *>(allocfuzz::pointer_in(result)));
}

// What an optional holds, and any other result as it is.
template <class T> auto &unwrapped(T &result) {
  if constexpr (Optional<T>) return *result;
  else return result;
}

// A singleton, whether it comes by reference or by pointer.
template <class Class> Class *instance_of(Class &instance) { return &instance; }
template <class Class> Class *instance_of(Class *instance) { return instance; }

// Gives af_init's result. A constructor that throws has declined the heap, as has a `start` that returns false.
template <class Start> int started(Start start) {
#ifdef __cpp_exceptions
  try {
    return start() ? 0 : -1;
  } catch (...) {
    return -1;
  }
#else
  return start() ? 0 : -1;
#endif
}

// Turns an allocator's markers into the numbers of af_mark and af_release.
template <class Marker> class Marks {
public:
  size_t keep(Marker marker) {
    if constexpr (is_number) return (size_t)marker;
    else return reinterpret_cast<size_t>(newest_ = new Kept{static_cast<Marker &&>(marker), newest_});
  }

  // Forgets this mark and all later ones.
  Marker take(size_t mark) {
    if constexpr (is_number) {
      return (Marker)mark;
    } else {
      while (newest_ != reinterpret_cast<Kept *>(mark)) drop();
      Marker marker = static_cast<Marker &&>(newest_->marker);
      drop();
      return marker;
    }
  }

  void clear() {
    while (newest_) drop();
  }

private:
  static constexpr bool is_number = std::is_scalar_v<Marker> && sizeof(Marker) <= sizeof(size_t);

  struct Kept {
    Marker marker;
    Kept *older;
  };

  void drop() {
    Kept *dropped = newest_;
    newest_ = dropped->older;
    delete dropped;
  }

  Kept *newest_ = nullptr;
};

} // namespace allocfuzz

#endif
