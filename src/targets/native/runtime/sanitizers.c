/* Reports from the sanitizers become faults of the call, and the process lives on to shrink the case. */

/* AddressSanitizer holds a lock here, so the call runs on and fails when it returns. */
static void on_asan_report(const char *report) {
  if (!in_call() || fault.happened) return;
  const char *(*description)(void) = dlsym(RTLD_DEFAULT, "__asan_get_report_description");
  int (*is_write)(void) = dlsym(RTLD_DEFAULT, "__asan_get_report_access_type");
  size_t (*size)(void) = dlsym(RTLD_DEFAULT, "__asan_get_report_access_size");
  const char *access = is_write() ? "write" : "read";
  if (size()) note_fault(0, "AddressSanitizer: %s (%s of size %zu)", description(), access, size());
  else note_fault(0, "AddressSanitizer: %s", description());
  note_frames(0);
}

static void start_sanitizers(void) {
  void (*set_callback)(void (*)(const char *)) = dlsym(RTLD_DEFAULT, "__asan_set_error_report_callback");
  void (*set_report_fd)(intptr_t) = dlsym(RTLD_DEFAULT, "__sanitizer_set_report_fd");
  if (!set_callback) return;
  set_callback(on_asan_report);
  set_report_fd(open("/dev/null", O_WRONLY | O_CLOEXEC));
}

/* Constructors run for every case. A second registration would count as a second definition. */
HOOK(void, __asan_register_globals)(void *globals, size_t count) {
  static void *registered[1024];
  size_t i = 0;
  while (i + 1 < COUNT(registered) && registered[i] && registered[i] != globals) i++;
  if (registered[i] == globals) return;
  registered[i] = globals;
  ((void (*)(void *, size_t))dlsym(RTLD_DEFAULT, "__asan_register_globals"))(globals, count);
}

HOOK(void, __asan_register_elf_globals)(uintptr_t *done, void *start, void *end) {
  static uintptr_t registered;
  ((void (*)(uintptr_t *, void *, void *))dlsym(RTLD_DEFAULT, "__asan_register_elf_globals"))(&registered, start, end);
}

#define UBSAN_CHECK(name, text) \
  HOOK(void, __ubsan_handle_##name)(void) { FAIL(0, "UndefinedBehaviorSanitizer: runtime error: " text); }

UBSAN_CHECK(add_overflow, "signed integer overflow in an addition")
UBSAN_CHECK(sub_overflow, "signed integer overflow in a subtraction")
UBSAN_CHECK(mul_overflow, "signed integer overflow in a multiplication")
UBSAN_CHECK(negate_overflow, "signed integer overflow in a negation")
UBSAN_CHECK(divrem_overflow, "division by zero, or one that overflows")
UBSAN_CHECK(shift_out_of_bounds, "shift out of range")
UBSAN_CHECK(out_of_bounds, "array index out of bounds")
UBSAN_CHECK(pointer_overflow, "pointer arithmetic that overflows or starts from null")
UBSAN_CHECK(builtin_unreachable, "reached __builtin_unreachable()")
UBSAN_CHECK(missing_return, "reached the end of a function that must return a value")
UBSAN_CHECK(vla_bound_not_positive, "variable-length array whose length is not positive")
UBSAN_CHECK(float_cast_overflow, "floating-point value out of range for its new type")
UBSAN_CHECK(load_invalid_value, "load of a value that its type cannot have")
UBSAN_CHECK(invalid_builtin, "zero passed to __builtin_clz() or __builtin_ctz()")
UBSAN_CHECK(nonnull_arg, "null passed for an argument that must not be null")
UBSAN_CHECK(nonnull_return_v1, "null returned from a function that must not return it")
UBSAN_CHECK(alignment_assumption, "pointer less aligned than assumed")
UBSAN_CHECK(implicit_conversion, "implicit conversion that changes the value")
UBSAN_CHECK(function_type_mismatch, "call through a pointer of the wrong function type")

typedef struct {
  const char *file;
  uint32_t line, column;
  const void *type;
  unsigned char log_alignment;
} TypeMismatch;

HOOK(void, __ubsan_handle_type_mismatch_v1)(const TypeMismatch *check, uintptr_t pointer) {
  bool misaligned = pointer % ((size_t)1 << check->log_alignment);
  FAIL(0, "UndefinedBehaviorSanitizer: runtime error: %s",
       !pointer ? "null pointer access" : misaligned ? "misaligned address" : "access to an object that is too small");
}

/* Older versions of clang call this on a mere suspicion. */
HOOK(void, __ubsan_handle_function_type_mismatch_v1)(void) {}
