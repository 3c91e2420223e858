/*
 * Finds the store that damaged a watched byte, while a case is replayed. The byte's page is made read-only. Each
 * store to the page is then let through alone, under the processor's trap flag, and the byte is looked at after it.
 * Only x86-64 lets a program step itself; elsewhere no store is ever found.
 */

#define TRAP_FLAG 0x100
/* Stepping is thousands of times slower than running. Past this much processor time the call runs on unwatched. */
#define STEPPING_BUDGET_MS 1000

static struct {
  /* Null while nothing is watched. */
  volatile unsigned char *byte;
  unsigned char seen;
  double deadline;
  /* The instruction that is being let through, or 0. */
  uintptr_t stepping;
  /* Of the last store that changed the byte, as in `fault.frames`. */
  uintptr_t frames[COUNT(fault.frames)];
  struct sigaction other_segv, other_trap;
} watched;

static void protect_watched_page(int protection) {
  mprotect((void *)page_down((uintptr_t)watched.byte), page_size, protection);
}

/* The byte may also change without a store, as when its page is dropped. The store before that is not to blame. */
static bool notice_change(void) {
  if (*watched.byte == watched.seen) return false;
  watched.seen = *watched.byte;
  memset(watched.frames, 0, sizeof watched.frames);
  return true;
}

API void af_host_stop_watching(void) {
  if (!watched.byte) return;
  protect_watched_page(READ_WRITE);
  sigaction(SIGSEGV, &watched.other_segv, NULL);
  sigaction(SIGTRAP, &watched.other_trap, NULL);
  notice_change();
  watched.byte = NULL;
}

#if defined(__x86_64__)
static void before_store(int signal, siginfo_t *info, ucontext_t *context) {
  bool is_watched_page = page_down((uintptr_t)info->si_addr) == page_down((uintptr_t)watched.byte);
  /* The watchdog takes this for a new call, so that time spent here cannot make a hang. */
  call_clock += 2;
  if (!is_watched_page || watched.stepping || milliseconds_on(CLOCK_THREAD_CPUTIME_ID) > watched.deadline) {
    /* Give up. The instruction runs again, and if it is a real fault it meets the usual handler. */
    context->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
    memset(watched.frames, 0, sizeof watched.frames);
    return af_host_stop_watching();
  }
  protect_watched_page(READ_WRITE);
  notice_change();
  watched.stepping = program_counter(context);
  context->uc_mcontext.gregs[REG_EFL] |= TRAP_FLAG;
}

static void after_store(int signal, siginfo_t *info, ucontext_t *context) {
  if (!watched.stepping) return watched.other_trap.sa_sigaction(signal, info, context);
  context->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
  if (notice_change() && in_call()) {
    int count = backtrace((void **)watched.frames, COUNT(watched.frames));
    for (int i = 0; i < count; i++) {
      watched.frames[i] = watched.frames[i] == program_counter(context) ? watched.stepping : watched.frames[i] - 1;
    }
  }
  watched.stepping = 0;
  protect_watched_page(PROT_READ);
}

API void af_host_watch_byte(uint64_t address) {
  af_host_stop_watching();
  memset(&watched, 0, sizeof watched);
  watched.byte = (unsigned char *)to_real(address);
  watched.seen = *watched.byte;
  watched.deadline = milliseconds_on(CLOCK_THREAD_CPUTIME_ID) + STEPPING_BUDGET_MS;
  struct sigaction action = {.sa_sigaction = (void *)before_store, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
  sigaction(SIGSEGV, &action, &watched.other_segv);
  action.sa_sigaction = (void *)after_store;
  sigaction(SIGTRAP, &action, &watched.other_trap);
  protect_watched_page(PROT_READ);
}
#else
API void af_host_watch_byte(uint64_t address) {}
#endif

/* A frame of the store as an offset into the target's file: 0 if it lies elsewhere, -1 past the last. */
API double af_host_store_frame(int index) {
  if (index == COUNT(watched.frames) || !watched.frames[index]) return -1;
  return within(image.code, watched.frames[index]) ? watched.frames[index] - image.base : 0;
}
