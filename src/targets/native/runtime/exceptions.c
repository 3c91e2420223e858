/*
 * A C++ exception that nothing catches. libstdc++'s own handler describes only the first one in a process, so this
 * one takes its place. It speaks to libstdc++ by mangled names and by the layouts of the Itanium C++ ABI.
 */

enum { DO_CATCH_SLOT = 4, WHAT_SLOT = 2 };

typedef struct {
  void **vtable;
  const char *mangled_name;
} TypeInfo;

/* A std::exception_ptr. The padding makes C return it through memory, as C++ does. */
typedef struct {
  void *object;
  void *padding[2];
} ExceptionPointer;

static void (*earlier_terminate)(void);

static void *cxx_symbol(const char *name) { return dlsym(RTLD_DEFAULT, name); }

static const char *what_of(void *object, const TypeInfo *type) {
  TypeInfo *std_exception = cxx_symbol("_ZTISt9exception");
  bool (*catches)(TypeInfo *, const TypeInfo *, void **, unsigned) = std_exception->vtable[DO_CATCH_SLOT];
  if (!catches(std_exception, type, &object, 1)) return "not a std::exception";
  const char *(*what)(void *) = (*(void ***)object)[WHAT_SLOT];
  return what(object);
}

static void on_terminate(void) {
  if (!in_call()) return earlier_terminate();
  const TypeInfo *(*current_type)(void) = cxx_symbol("__cxa_current_exception_type");
  ExceptionPointer (*current_exception)(void) = cxx_symbol("_ZSt17current_exceptionv");
  char *(*demangle)(const char *, char *, size_t *, int *) = cxx_symbol("__cxa_demangle");
  void (*end_catch)(void) = cxx_symbol("__cxa_end_catch");

  const TypeInfo *type = current_type();
  if (!type) FAIL(SIGABRT, "std::terminate()");
  char *name = demangle(type->mangled_name, NULL, NULL, NULL);
  note_fault(SIGABRT, "uncaught %s (%s)", name ?: type->mangled_name, what_of(current_exception().object, type));
  free(name);
  end_catch();
  abandon_call(0);
}

static void start_exceptions(void) {
  void (*(*set_terminate)(void (*)(void)))(void) = cxx_symbol("_ZSt13set_terminatePFvvE");
  if (set_terminate) earlier_terminate = set_terminate(on_terminate);
}

/* A no_std Rust crate with a panic handler of its own refers to this, though it never unwinds. */
HOOK(void, rust_eh_personality)(void) {}
