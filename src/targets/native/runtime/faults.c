/* Turns a signal, a failed assert, an abort or an exit inside the target into a jump back to the caller. */

#define HANG_SIGNAL (SIGRTMAX - 3)

static sigjmp_buf escape;
static pthread_t calling_thread;
/* Odd while a call is in progress. The watchdog reads it from its own thread. */
static volatile unsigned long call_clock;
static volatile unsigned long overdue_call;

static struct {
  bool happened;
  int signal;
  uintptr_t address;
  char text[1024];
  /* Each lies inside an instruction that was running or calling, innermost first. */
  uintptr_t frames[48];
} fault;

static struct sigaction earlier_actions[NSIG];

static bool in_call(void) { return call_clock & 1 && pthread_equal(pthread_self(), calling_thread); }

/* The first fault of a call stands, even if the unwinder then trips over a smashed stack. */
static void note_fault(int signal, const char *format, ...) {
  if (fault.happened) return;
  memset(&fault, 0, sizeof fault);
  fault.happened = true;
  fault.signal = signal;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(fault.text, sizeof fault.text, format, arguments);
  va_end(arguments);
}

static void note_frames(uintptr_t interrupted_at) {
  if (fault.frames[0]) return;
  backtrace((void **)fault.frames, COUNT(fault.frames));
  for (size_t i = 0; i < COUNT(fault.frames); i++) {
    bool is_return_address = fault.frames[i] && fault.frames[i] != interrupted_at;
    if (is_return_address) fault.frames[i]--;
  }
}

static _Noreturn void abandon_call(uintptr_t interrupted_at) {
  if (!in_call()) abort();
  note_frames(interrupted_at);
  siglongjmp(escape, 1);
}

#define FAIL(signal, ...) (note_fault(signal, __VA_ARGS__), abandon_call(0))

#if defined(__x86_64__)
static uintptr_t program_counter(const ucontext_t *context) { return context->uc_mcontext.gregs[REG_RIP]; }
static uintptr_t stack_pointer(const ucontext_t *context) { return context->uc_mcontext.gregs[REG_RSP]; }
#else
static uintptr_t program_counter(const ucontext_t *context) { return context->uc_mcontext.pc; }
static uintptr_t stack_pointer(const ucontext_t *context) { return context->uc_mcontext.sp; }
#endif

/* Outside a call the signal is the host's business: V8 relies on SIGSEGV for WebAssembly. */
static void pass_on(int signal, siginfo_t *info, void *context) {
  const struct sigaction *earlier = &earlier_actions[signal];
  if (earlier->sa_handler == SIG_DFL || earlier->sa_handler == SIG_IGN) {
    sigaction(signal, earlier, NULL);
    raise(signal);
  } else if (earlier->sa_flags & SA_SIGINFO) {
    earlier->sa_sigaction(signal, info, context);
  } else {
    earlier->sa_handler(signal);
  }
}

static void on_signal(int signal, siginfo_t *info, void *context) {
  if (signal == HANG_SIGNAL && overdue_call != call_clock) {
    if (earlier_actions[signal].sa_handler != SIG_DFL) pass_on(signal, info, context);
    return;
  }
  if (!in_call()) return pass_on(signal, info, context);
  if (!fault.happened) {
    uintptr_t address = (uintptr_t)info->si_addr;
    bool is_overflow = signal == SIGSEGV && overflowed_stack(address, stack_pointer(context));
    note_fault(signal, "%s", is_overflow ? "stack overflow" : "");
    bool has_address = (signal == SIGSEGV || signal == SIGBUS) && info->si_code > 0 && info->si_code != SI_KERNEL;
    fault.address = has_address && !fault.text[0] ? address : UINTPTR_MAX;
  }
  abandon_call(program_counter(context));
}

/* For the handler to run on, in the thread that calls this. */
static void use_spare_stack(void) {
  stack_t spare = {.ss_sp = mmap(NULL, 256 * KIB, READ_WRITE, ANONYMOUS, -1, 0), .ss_size = 256 * KIB};
  sigaltstack(&spare, NULL);
}

static void start_faults(void) {
  calling_thread = pthread_self();
  use_spare_stack();
  /* The first backtrace loads the unwinder, which a signal handler must not do. */
  backtrace((void **)fault.frames, 1);

  /* SA_NODEFER leaves the signal mask alone, so no call has to save it. */
  struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART};
  const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT, HANG_SIGNAL};
  for (size_t i = 0; i < COUNT(signals); i++) sigaction(signals[i], &action, &earlier_actions[signals[i]]);
}

HOOK(void, abort)(void) { FAIL(SIGABRT, ""); }
HOOK(void, __stack_chk_fail)(void) { FAIL(SIGABRT, "stack smashing detected"); }
HOOK(void, __assert_fail)(const char *condition) { FAIL(SIGABRT, "assertion failed: %s", condition); }
HOOK(void, exit)(int status) { FAIL(0, "exit(%d)", status); }
HOOK_ALIAS(_exit, exit);
HOOK_ALIAS(_Exit, exit);
HOOK_ALIAS(quick_exit, exit);

/* 0 if no signal was involved, -1 for a hang. */
API int af_host_fault_signal(void) { return fault.signal == HANG_SIGNAL ? -1 : fault.signal; }
API const char *af_host_fault_text(void) { return fault.text; }
