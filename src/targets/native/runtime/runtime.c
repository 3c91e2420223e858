/*
 * The runtime: a shared library that loads one target, stands between it and the system, and makes calls into it
 * that survive a crash. It is one translation unit, so that it compiles at a stroke and its parts stay private.
 * Each part uses only those above it.
 *
 * API marks what runtime.ts calls. HOOK(name) marks what the target gets in place of the symbol `name`, and
 * THREAD_HOOK(name) what it gets before that if it is tested with threads.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <linux/futex.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <threads.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#define API __attribute__((visibility("default")))
#define HOOK(type, name) API type af_hook_##name
#define HOOK_ALIAS(name, original) \
  API extern __typeof__(af_hook_##original) af_hook_##name __attribute__((alias("af_hook_" #original)))
#define THREAD_HOOK(type, name) API type af_thread_hook_##name
#define THREAD_HOOK_ALIAS(name, original) \
  API extern __typeof__(af_thread_hook_##original) af_thread_hook_##name __attribute__((alias(THREAD_HOOK_NAME(original))))
#define THREAD_HOOK_NAME(name) "af_thread_hook_" #name

#include "common.c"
#include "output.c"
#include "stack.c"
#include "faults.c"
#include "watchdog.c"
#include "image.c"
#include "exceptions.c"
#include "window.c"
#include "areas.c"
#include "budget.c"
#include "mappings.c"
#include "breaks.c"
#include "libc_heap.c"
#include "pmr.c"
#include "regions.c"
#include "process.c"
#include "sanitizers.c"
#include "feedback.c"
#include "stores.c"
#include "calls.c"
#include "turns.c"
#include "preemption.c"
#include "thread_locals.c"
#include "locks.c"
#include "threads.c"
