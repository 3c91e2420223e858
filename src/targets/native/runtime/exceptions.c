/*
 * A C++ exception that the target does not catch. std::bad_alloc out of a request is a refusal; any other is a fault.
 * libstdc++'s own terminate handler describes only the first one in a process, so ours takes its place.
 * This file speaks to libstdc++ by mangled names and by the layouts of the Itanium C++ ABI.
 */

enum { DO_CATCH_SLOT = 4, WHAT_SLOT = 2, PUBLIC_BASE = 2 };

typedef struct TypeInfo {
  void **vtable;
  const char *mangled_name;
  /* Only of classes with bases. The type of this object itself tells which member applies. */
  union {
    const struct TypeInfo *only_base;
    struct {
      unsigned flags, base_count;
      struct {
        const struct TypeInfo *type;
        long offset_and_flags;
      } bases[1];
    };
  };
} TypeInfo;

/* What lies right before a thrown object. */
typedef struct {
  union {
    const TypeInfo *type;
    /* In place of the type, if std::rethrow_exception threw it. */
    void *first_thrown;
  };
  void *unused[9];
  struct _Unwind_Exception unwinding;
} ExceptionHeader;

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

static bool is_bad_alloc(const TypeInfo *type) {
  if (!strcmp(type->mangled_name, "St9bad_alloc")) return true;
  const char *kind = ((const TypeInfo *)type->vtable[-1])->mangled_name;
  if (strstr(kind, "__si_class_type_info")) return is_bad_alloc(type->only_base);
  if (!strstr(kind, "__vmi_class_type_info")) return false;
  for (__auto_type base = type->bases; base < type->bases + type->base_count; base++) {
    if (base->offset_and_flags & PUBLIC_BASE && is_bad_alloc(base->type)) return true;
  }
  return false;
}

static bool throws_bad_alloc(struct _Unwind_Exception *exception) {
  uint64_t origin = exception->exception_class;
  if ((origin >> 8 & 0xffffff) != ('C' << 16 | '+' << 8 | '+')) return false;
  const ExceptionHeader *header = (ExceptionHeader *)(exception + 1) - 1;
  bool is_rethrown = origin & 1;
  return is_bad_alloc(is_rethrown ? ((ExceptionHeader *)header->first_thrown)[-1].type : header->type);
}

/* Whether the call in progress asks for memory. */
static bool in_request;

/*
 * The `catch (std::bad_alloc &)` of call_on_stack. The unwinder asks first whether it catches, and comes again once
 * it has run the target's destructors. The call then ends as one that faults does, but with no fault noted.
 */
__attribute__((used)) _Unwind_Reason_Code on_unwind(int version, _Unwind_Action phase, uint64_t origin,
                                                    struct _Unwind_Exception *exception, void *context) {
  if (phase & _UA_SEARCH_PHASE) {
    return in_request && throws_bad_alloc(exception) ? _URC_HANDLER_FOUND : _URC_FATAL_PHASE1_ERROR;
  }
  if (!(phase & _UA_HANDLER_FRAME)) return _URC_CONTINUE_UNWIND;
  void (*begin_catch)(void *) = dlsym(image.handle, "__cxa_begin_catch");
  void (*end_catch)(void) = dlsym(image.handle, "__cxa_end_catch");
  if (begin_catch && end_catch) begin_catch(exception), end_catch();
  else exception->exception_cleanup(_URC_FOREIGN_EXCEPTION_CAUGHT, exception);
  siglongjmp(escape, 1);
}

/* A no_std Rust crate with a panic handler of its own refers to this, though it never unwinds. */
HOOK(void, rust_eh_personality)(void) {}
