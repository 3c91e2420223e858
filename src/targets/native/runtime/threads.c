/* The way into a threaded target: the calls of calls.c, made by a thread of the scheduler's choice. */

/* As in threads.ts. */
enum { JOB_MALLOC, JOB_CALLOC, JOB_ALIGNED_ALLOC, JOB_REALLOC, JOB_FREE, JOB_USABLE_SIZE, JOB_CALL, JOB_EXIT };

/* Null, or what the target asks every thread to call first and last. */
static Entry *thread_start, *thread_end;

static void exit_thread(void) {
  if (thread_end) thread_end(0, 0, 0, 0);
  destroy_locals();
}

static double do_job(Thread *thread) {
  if (!thread->life) {
    thread->life = ++threads.lives;
    reset_locals(thread);
    /* The main thread is started by the target's own init. */
    if (thread != threads.all && thread_start && !guarded(thread_start, 0, 0, 0, 0)) return FAULTED;
  }
  const uint64_t *given = thread->arguments;
  switch (thread->job) {
  case JOB_MALLOC: return af_host_malloc(given[0]);
  case JOB_CALLOC: return af_host_calloc(given[0], given[1]);
  case JOB_ALIGNED_ALLOC: return af_host_aligned_alloc(given[0], given[1]);
  case JOB_REALLOC: return af_host_realloc(given[0], given[1], given[2], given[3]);
  case JOB_FREE: return af_host_free(given[0], given[1], given[2]);
  case JOB_USABLE_SIZE: return af_host_usable_size(given[0]);
  case JOB_CALL: return af_host_call(given[0], given[1], given[2]);
  default: return af_host_call((uintptr_t)exit_thread, 0, 0);
  }
}

static void make_call(Thread *thread) {
  thread->call = threads.calls++ % INT32_MAX + 1;
  thread->idle = 0;
  thread->patience = FIRST_PATIENCE;
  thread->wait.object = NULL;
  thread->exchange.is_back = false;
  threads.calls_under_way++;
  thread->result = do_job(thread);
  threads.calls_under_way--;
  thread->call = 0;
  thread->aim.is_set = false;
  if (thread->job == JOB_EXIT) thread->life = 0;
}

static void serve(void) {
  for (Thread *thread = threads.running;; end_turn(thread)) make_call(thread);
}

static void note_identity(Thread *thread) {
  thread->system_id = syscall(SYS_gettid);
  uintptr_t start = image.tls ? (uintptr_t)thread_locals() : 0;
  thread->locals = (Span){start, start ? start + image.tls_header->p_memsz : 0};
}

static void *run_thread(void *argument) {
  Thread *thread = argument;
  /* This one only lends the main thread a handle at a fixed address. */
  while (thread == threads.all) pause();
  use_spare_stack();
  note_identity(thread);
  end_turn(thread);
  serve();
  return NULL;
}

static bool create_thread(Thread *thread, uintptr_t space) {
  uintptr_t top = space + THREAD_STRIDE / 2;
  thread->stack = thread == threads.all ? stack : (Span){top - length_of(stack), top};
  void *own_stack = (void *)(space + THREAD_STRIDE - OWN_STACK_SIZE);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, own_stack, OWN_STACK_SIZE);
  bool is_created = mprotect((void *)thread->stack.start, length_of(stack), READ_WRITE) == 0 &&
                    mprotect(own_stack, OWN_STACK_SIZE, READ_WRITE) == 0 &&
                    pthread_create(&thread->handle, &attributes, run_thread, thread) == 0;
  pthread_attr_destroy(&attributes);
  if (is_created && thread != threads.all) await_turn(&threads.scheduler_has_turn);
  return is_created;
}

/* Before the target is loaded. */
API void af_host_use_thread_hooks(void) { has_thread_hooks = true; }

/* After it is loaded. The symbols may be empty. */
API bool af_host_start_threads(int count, const char *start_symbol, const char *end_symbol) {
  thread_start = *start_symbol ? dlsym(image.handle, start_symbol) : NULL;
  thread_end = *end_symbol ? dlsym(image.handle, end_symbol) : NULL;
  uintptr_t space = reserve(PREFERRED_THREAD_STACKS, count * THREAD_STRIDE);
  void *main_stack = mmap(NULL, OWN_STACK_SIZE, READ_WRITE, ANONYMOUS, -1, 0);
  if (count > MAX_THREADS || !space || main_stack == MAP_FAILED) return false;
  threads.count = count;
  sched_getaffinity(0, sizeof processors.allowed, &processors.allowed);
  note_identity(threads.all);
  getcontext(&threads.main_context);
  threads.main_context.uc_stack = (stack_t){.ss_sp = main_stack, .ss_size = OWN_STACK_SIZE};
  makecontext(&threads.main_context, serve, 0);
  EACH_THREAD(thread) {
    if (!create_thread(thread, space + (thread - threads.all) * THREAD_STRIDE)) return false;
  }
  return true;
}

static void give_order(Thread *thread, Order order) {
  thread->order = order;
  give_turn(thread);
}

/* Makes a call, or resumes the thread's call if it has one. Gives the result, or why the call has stopped. */
API double af_host_take_turn(int number, int job, uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
  Thread *thread = &threads.all[number];
  if (!thread->call) {
    thread->job = job;
    memcpy(thread->arguments, (uint64_t[]){a, b, c, d}, sizeof thread->arguments);
  }
  thread->steps = 0;
  if (can_stop(thread)) give_order(thread, GO_ON);
  else make_call(thread);
  return thread->result;
}

API bool af_host_is_alive(int thread) { return threads.all[thread].life != 0; }

/* Says where the thread's call is next to pause. With zeros alone, it is not to. */
API void af_host_aim(int number, uint32_t point, uint32_t site, uint32_t visit, uint32_t seed, uint32_t odds,
                     int kind, bool wants_neglected) {
  Thread *thread = &threads.all[number];
  thread->aim = (Aim){point || site || odds, wants_neglected, kind, point, site, visit, seed, odds};
  thread->points = 0;
  if (thread->aim.is_set) memset(thread->visits, 0, sizeof thread->visits);
}

/* Where a call has paused. */
API uint32_t af_host_paused_point(int thread) { return threads.all[thread].aim.point; }
API uint32_t af_host_paused_site(int thread) { return threads.all[thread].aim.site; }
API uint32_t af_host_paused_visit(int thread) { return threads.all[thread].aim.visit; }
API bool af_host_faces_aba(int thread) { return threads.all[thread].exchange.is_back; }

/* The frames of a call that has stopped, as af_host_fault_frames gives them. */
API const char *af_host_stopped_frames(int thread) {
  give_order(&threads.all[thread], SHOW_FRAMES);
  return af_host_fault_frames();
}

/* Before af_host_reset. Calls under way are abandoned, and no destructor runs. */
API void af_host_reset_threads(void) {
  EACH_THREAD(thread) {
    if (thread->call) give_order(thread, GIVE_UP);
    thread->life = 0;
    thread->aim.is_set = false;
  }
  threads.lives = keys.count = 0;
}
