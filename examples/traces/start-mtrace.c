/* Preload this to make an unmodified program write an mtrace log. See docs/traces.md. */
#include <fcntl.h>
#include <mcheck.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static int log_fd;

/* A child inherits the log and its half-full buffer, and would cut into its parent's lines. */
static void leave_the_log(void) {
  int nowhere = open("/dev/null", O_WRONLY);
  dup2(nowhere, log_fd);
  close(nowhere);
}

__attribute__((constructor)) static void start_tracing(void) {
  if (!getenv("MALLOC_TRACE")) return;
  /* mtrace() opens the log, and so gets the lowest free descriptor. */
  log_fd = open("/dev/null", O_WRONLY);
  close(log_fd);
  mtrace();
  if (fcntl(log_fd, F_GETFD) != -1) pthread_atfork(NULL, NULL, leave_the_log);
  /* A program that this one starts would empty the log. */
  unsetenv("MALLOC_TRACE");
}
