/*
 * Threads that run one at a time. The host's thread is the scheduler: it gives a thread the turn, and sleeps until the
 * thread's call has returned or stopped halfway. Thread 0 is the host's own, on a context that can be left and resumed.
 * The others are pthreads, which are kept from case to case, and begin anew as far as the target can tell.
 */

#define MAX_THREADS 16
#define PREFERRED_THREAD_STACKS ((uintptr_t)0x418000000000)
/* Each thread has this much address space: a guard, the stack for the target, another guard, the runtime's stack. */
#define THREAD_STRIDE (256 * MIB)
#define OWN_STACK_SIZE (4 * MIB)
#define TURNS_ON_A_PROCESSOR 2048

/* What a turn gives in place of a result. STUCK is a wait in which the thread got no further than it was. */
#define PAUSED -3.0
#define WAITING -4.0
#define STUCK -5.0

/* What the scheduler wants of a call that has stopped. */
typedef enum { GO_ON, SHOW_FRAMES, GIVE_UP } Order;

/* As in threads.ts. Each kind of point counts as the kinds before it too. */
typedef enum { ANY_POINT, SYNCHRONISING, EXCHANGE } PointKind;

/*
 * Where a call is to pause: at its `point`th point, at a visit to a site, or at one in `odds` of a kind. That is one
 * of the sites, or with `wants_neglected` one of the visits to sites that have had less than their share of pauses.
 */
typedef struct {
  bool is_set, wants_neglected;
  PointKind kind;
  uint32_t point, site, visit, seed, odds;
} Aim;

typedef struct {
  pthread_t handle;
  pid_t system_id;
  Span stack, locals;
  uint32_t has_turn;
  /* Numbers that tell this life from the others of the case, and this call from earlier ones. 0 if there is none. */
  uint32_t life, call;
  int job;
  uint64_t arguments[4];
  double result;
  Order order;

  Aim aim;
  /* The points passed since the aim was set, in all and by the hash of their site. */
  uint32_t points, visits[1024];
  /* Of a compare-and-exchange that the call is about to make: whether others have changed its word and put it back. */
  struct {
    const void *word;
    unsigned __int128 expected;
    unsigned stores;
    bool is_back;
  } exchange;
  /* Steps in this turn, steps since the call last did something new, and how many of those end the turn. */
  uint32_t steps, idle, patience;
  struct {
    const char *what;
    const void *object;
    bool is_woken;
  } wait;
} Thread;

static struct {
  Thread all[MAX_THREADS];
  int count;
  /* Null while the scheduler has the turn. */
  Thread *running;
  uint32_t scheduler_has_turn;
  ucontext_t scheduler_context, main_context;
  uint32_t lives, calls, calls_under_way;
} threads;

#define EACH_THREAD(thread) for (Thread *thread = threads.all; thread < threads.all + threads.count; thread++)

static int this_thread(void) { return threads.running ? threads.running - threads.all : 0; }

/* AddressSanitizer cannot follow a change of context, so under it thread 0 is called directly. */
static bool can_stop(const Thread *thread) { return thread && (thread != threads.all || !asan_poison); }

/* gcc knows that syscall() leaves the runtime's statics alone, and would drop the stores meant for the next thread. */
static long (*volatile opaque_syscall)(long, ...) = syscall;

static void hand_to(uint32_t *has_turn) {
  __atomic_store_n(has_turn, 1, __ATOMIC_RELEASE);
  opaque_syscall(SYS_futex, has_turn, FUTEX_WAKE_PRIVATE, 1);
}

static void await_turn(uint32_t *has_turn) {
  while (!__atomic_exchange_n(has_turn, 0, __ATOMIC_ACQUIRE)) {
    opaque_syscall(SYS_futex, has_turn, FUTEX_WAIT_PRIVATE, 0, NULL);
  }
}

static struct {
  cpu_set_t allowed;
  unsigned turns;
} processors;

/*
 * Waking another processor costs several times as much as a switch on one, so all threads share the scheduler's. Now
 * and then the scheduler is let loose for a turn, so that the system can move it away from a busy one.
 */
static void share_processor(void) {
  unsigned turn = processors.turns++ % TURNS_ON_A_PROCESSOR;
  if (turn == 0) sched_setaffinity(0, sizeof processors.allowed, &processors.allowed);
  if (turn != 1) return;
  cpu_set_t one = {0};
  CPU_SET(sched_getcpu(), &one);
  EACH_THREAD(thread) sched_setaffinity(thread->system_id, sizeof one, &one);
}

/* The fault handlers and the watchdog follow the turn. */
static void give_turn(Thread *thread) {
  threads.running = thread;
  if (thread == threads.all) {
    swapcontext(&threads.scheduler_context, &threads.main_context);
  } else {
    share_processor();
    pthread_t host = calling_thread;
    pid_t host_id = calling_thread_id;
    calling_thread = thread->handle;
    calling_thread_id = thread->system_id;
    stack = thread->stack;
    hand_to(&thread->has_turn);
    await_turn(&threads.scheduler_has_turn);
    calling_thread = host;
    calling_thread_id = host_id;
    stack = threads.all->stack;
  }
  threads.running = NULL;
}

static void end_turn(Thread *thread) {
  if (thread == threads.all) {
    swapcontext(&threads.main_context, &threads.scheduler_context);
  } else {
    hand_to(&threads.scheduler_has_turn);
    await_turn(&thread->has_turn);
  }
}

/* Stops the call in progress until it is resumed. What the runtime knows of that call waits on this stack. */
static void stop_call(double reason) {
  Thread *thread = threads.running;
  sigjmp_buf own_escape;
  memcpy(own_escape, escape, sizeof escape);
  const bool was_in_request = in_request;
  const size_t request = budget.request, given = budget.given;
  const uint32_t edge = edges.previous;
  const int error = errno;
  call_clock++;
  restore_output();
  in_request = false;
  begin_request(0);

  thread->result = reason;
  for (end_turn(thread); thread->order == SHOW_FRAMES; end_turn(thread)) {
    memset(&fault, 0, sizeof fault);
    note_frames(0);
  }

  memcpy(escape, own_escape, sizeof escape);
  in_request = was_in_request;
  budget.request = request;
  budget.given = given;
  edges.previous = edge;
  errno = error;
  fault.happened = false;
  divert_output();
  call_clock++;
  if (thread->order != GIVE_UP) return;
  fault.happened = true;
  siglongjmp(escape, 1);
}
