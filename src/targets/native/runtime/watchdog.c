/*
 * Interrupts a call that takes too long. Time counts while the calling thread runs or is blocked, never while it
 * waits for a processor: a deadlock is a hang, a busy machine is not.
 */

static volatile double call_limit_ms;
static pid_t calling_thread_id;

static double milliseconds_on(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static bool caller_is_blocked(void) {
  char path[64], status[256] = "";
  snprintf(path, sizeof path, "/proc/self/task/%d/stat", calling_thread_id);
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return true;
  const char *name_end = read(fd, status, sizeof status - 1) > 0 ? strrchr(status, ')') : NULL;
  close(fd);
  return name_end && name_end[2] == 'S';
}

static void *watch(void *unused) {
  unsigned long watched = 0;
  double spent = 0, cpu_before = 0;
  for (;;) {
    double tick = call_limit_ms <= 0 || call_limit_ms > 320 ? 20 : call_limit_ms < 16 ? 1 : call_limit_ms / 16;
    usleep(tick * 1000);
    unsigned long current = call_clock;
    clockid_t cpu_clock;
    pthread_getcpuclockid(calling_thread, &cpu_clock);
    double cpu = milliseconds_on(cpu_clock);
    if (current == watched && current & 1) spent += caller_is_blocked() ? tick : cpu - cpu_before;
    else spent = 0;
    watched = current;
    cpu_before = cpu;
    if (call_limit_ms > 0 && spent >= call_limit_ms) {
      overdue_call = current;
      pthread_kill(calling_thread, HANG_SIGNAL);
      /* Another signal at the next tick would cut short the handler's unwinding of the stack. */
      spent = 0;
    }
  }
  return unused;
}

API void af_host_limit_call_time(double milliseconds) {
  call_limit_ms = milliseconds;
  if (calling_thread_id) return;
  calling_thread_id = syscall(SYS_gettid);
  pthread_t watchdog;
  pthread_create(&watchdog, NULL, watch, NULL);
}
