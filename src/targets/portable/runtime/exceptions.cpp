/*
 * The compiler's libc++abi was built without exceptions. This is the part of the Itanium C++ ABI that code built with
 * -fwasm-exceptions calls. The engine does the unwinding; what is left is to keep the objects and to choose handlers.
 */
#include <new>
#include <typeinfo>

#include "host.h"

__asm__(".globl __cpp_exception\n.tagtype __cpp_exception i32\n__cpp_exception:");

namespace {

/* Lies right before a thrown object. */
struct alignas(16) Exception {
  const std::type_info *type;
  void *(*destroy)(void *);
  /* The object as the chosen handler sees it, which may be one of its bases. */
  void *adjusted;
  Exception *caught_before;
  int handlers;
  bool is_rethrown;

  void *object() { return this + 1; }
};

/* The virtual functions of libc++abi's type_info classes, in their order. */
struct MatchingType {
  virtual ~MatchingType();
  virtual void unused1() const;
  virtual void unused2() const;
  virtual bool can_catch(const std::type_info *thrown, void *&object) const;
};

/* The innermost exception that a handler is running for. */
Exception *caught;

/* Few exceptions are alive at once, so they take turns in these, and one that nothing catches leaks nothing. */
constexpr size_t SLOT_COUNT = 16, SLOT_BYTES = 240;
alignas(16) char slots[SLOT_COUNT][SLOT_BYTES];
size_t slots_used;

/* Gives what a handler for `type` would get, or null if it does not match. */
void *seen_as(const std::type_info *type, Exception *exception) {
  void *object = exception->object();
  bool matches = !type || reinterpret_cast<const MatchingType *>(type)->can_catch(exception->type, object);
  return matches ? object : nullptr;
}

bool is_being_handled(void *slot) {
  Exception *each = caught;
  while (each && each != slot) each = each->caught_before;
  return each;
}

[[noreturn]] void raise(Exception *exception) {
  auto *standard = static_cast<std::exception *>(seen_as(&typeid(std::exception), exception));
  host_noteThrow(exception->type->name(), standard ? standard->what() : "not a std::exception",
                 seen_as(&typeid(std::bad_alloc), exception) != nullptr);
  exception->adjusted = exception->object();
  __builtin_wasm_throw(0, exception);
}

intptr_t read_leb128(const uint8_t *&at, bool is_signed = false) {
  uintptr_t value = 0;
  int bits = 0;
  do value |= uintptr_t(*at & 0x7f) << bits, bits += 7;
  while (*at++ & 0x80);
  return is_signed && bits < 32 && at[-1] & 0x40 ? value | -(uintptr_t(1) << bits) : value;
}

}  // namespace

extern "C" {

/* A landing pad sets the first two, calls the function below, and reads which of its handlers to run. */
struct {
  uintptr_t landing_pad;
  const uint8_t *table;
  intptr_t handler;
} __wasm_lpad_context;

int _Unwind_CallPersonality(Exception *exception) {
  constexpr uint8_t OMITTED = 0xff;
  auto &context = __wasm_lpad_context;
  context.handler = 0;
  const uint8_t *at = context.table + 1;
  size_t types_offset = *at++ == OMITTED ? 0 : read_leb128(at);
  auto *types_end = reinterpret_cast<const std::type_info *const *>(at + types_offset);
  size_t pads_length = read_leb128(++at);
  const uint8_t *actions = at + pads_length;

  /* Each landing pad has its number, and the place of its first action counted from 1. */
  size_t action = 0;
  for (uintptr_t pad = 0; pad <= context.landing_pad; pad++) read_leb128(at), action = read_leb128(at);
  if (action == 0) return 0;

  /* Each action has the number of a type, and the distance to the next action. */
  for (at = actions + action - 1;;) {
    intptr_t handler = read_leb128(at, true);
    if (void *object = handler > 0 ? seen_as(types_end[-handler], exception) : nullptr) {
      exception->adjusted = object;
      context.handler = handler;
      return 0;
    }
    const uint8_t *link = at;
    intptr_t distance = read_leb128(at, true);
    if (distance == 0) return 0;
    at = link + distance;
  }
}

void *__cxa_allocate_exception(size_t size) noexcept {
  void *slot;
  do slot = slots[slots_used++ % SLOT_COUNT];
  while (is_being_handled(slot));
  if (sizeof(Exception) + size > SLOT_BYTES) slot = host_allocate(alignof(Exception), sizeof(Exception) + size);
  return (new (slot) Exception{})->object();
}

void __cxa_free_exception(void *object) noexcept {
  void *slot = static_cast<Exception *>(object) - 1;
  if (slot < slots || slot >= slots + SLOT_COUNT) host_release(slot);
}

[[noreturn]] void __cxa_throw(void *object, std::type_info *type, void *(*destroy)(void *)) {
  Exception *exception = static_cast<Exception *>(object) - 1;
  exception->type = type;
  exception->destroy = destroy;
  raise(exception);
}

[[noreturn]] void __cxa_rethrow() {
  if (!caught) host_stop("std::terminate()", "");
  caught->is_rethrown = true;
  raise(caught);
}

void *__cxa_get_exception_ptr(void *exception) noexcept { return static_cast<Exception *>(exception)->adjusted; }

void *__cxa_begin_catch(void *thrown) noexcept {
  auto *exception = static_cast<Exception *>(thrown);
  exception->is_rethrown = false;
  if (exception->handlers++ == 0) exception->caught_before = caught, caught = exception;
  return exception->adjusted;
}

void __cxa_end_catch() {
  Exception *exception = caught;
  if (--exception->handlers > 0) return;
  caught = exception->caught_before;
  if (exception->is_rethrown) return;
  if (exception->destroy) exception->destroy(exception->object());
  __cxa_free_exception(exception->object());
}

/* The library's own aborts. */
[[noreturn]] void __cxa_throw_bad_array_new_length() { throw std::bad_array_new_length(); }
}
