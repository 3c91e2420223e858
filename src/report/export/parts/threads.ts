// Threads in a C reproducer. They take turns between calls, so the program needs no lock of its own.
import { InputError } from '../../../input-error.js';
import { plural } from '../../../model/describe.js';
import type { Op } from '../../../model/operation.js';
import { countPauses, needsThreads } from '../../../model/threads/threads.js';
import type { Spelling } from '../operations.js';
import { code, type Part, type Step, type Writer } from '../writer.js';

function refuse(): never {
  throw new InputError('Only a C reproducer can have threads. Use --as c.');
}

/** Throws unless a plain program can make these calls in the same order. */
export function requireNoPreemption(ops: readonly Op[]): void {
  if (countPauses(ops) === 0) return;
  throw new InputError(
    `This case needs ${plural(countPauses(ops), 'preemption')} inside a call, which only allocfuzz can bring about. Use "allocfuzz replay" on it, or "allocfuzz report" for a page to pass on.`,
  );
}

const onThread: Part = {
  name: 'onThread',
  headers: ['pthread', 'semaphore'],
  c: (w) => code`
    static struct thread { pthread_t handle; sem_t has_turn, is_done; void (*job)(void); bool is_alive; } threads[${w.plan.target.declarations.threads}];

    static void *run_thread(void *argument) {
      struct thread *self = (struct thread *)argument;
      ${w.threadCall('start')}
      for (;;) {
        while (sem_wait(&self->has_turn) != 0) continue;
        if (!self->job) break;
        self->job();
        sem_post(&self->is_done);
      }
      ${w.threadCall('end')}
      return NULL;
    }

    // Has the thread do the job, and waits until it is done. With no job, the thread ends.
    static void on_thread(size_t number, void (*job)(void)) {
      struct thread *thread = &threads[number];
      if (!thread->is_alive && !job) return;
      if (!thread->is_alive) {
        sem_init(&thread->has_turn, 0, 0);
        sem_init(&thread->is_done, 0, 0);
        if (pthread_create(&thread->handle, NULL, run_thread, thread) != 0) fail("error", "cannot start a thread");
      }
      thread->job = job;
      thread->is_alive = job != NULL;
      sem_post(&thread->has_turn);
      if (!job) pthread_join(thread->handle, NULL);
      else while (sem_wait(&thread->is_done) != 0) continue;
    }`,
  ts: refuse,
};

export const endThread: Spelling = {
  name: 'endThread',
  needs: 'malloc',
  isValid: ({ thread }) => thread !== undefined,
  step: (self, { thread = 0 }) => [self, thread],
  c: (w) => `static void end_thread(size_t number) { ${w.use(onThread)}(number, NULL); }`,
  ts: refuse,
};

/** Without preemption, no call is left to resume. */
export const resume: Spelling = { ...endThread, isValid: () => false };

/** The step as the operation's thread takes it. `index` keeps the names of the jobs apart. */
export function onOwnThread(step: Step, { kind, thread }: Op, index: number): Step {
  if (thread === undefined || kind === 'endThread') return step;
  const job: Part = {
    name: `call${index + 1}`,
    c: (w) => `static void call${index + 1}(void) { ${w.statements([step])} }`,
    ts: refuse,
  };
  return [onThread, thread, job];
}

/** A request by a probe. Free memory may lie with any thread, so it is refused only if every thread is. */
export function probeRequest(w: Writer, size: string): string {
  if (!w.plan.ops.some(needsThreads)) return w.call('malloc', size);
  return `${w.use(mallocByAnyThread)}(${size})`;
}

const mallocByAnyThread: Part = {
  name: 'mallocByAnyThread',
  c: (w) => code`
    static struct { size_t size; void *ptr; } probe;
    static void probe_malloc(void) { probe.ptr = ${w.call('malloc', 'probe.size')}; }

    static void *malloc_by_any_thread(size_t size) {
      probe.size = size;
      probe_malloc();
      for (size_t number = 1; !probe.ptr && number < ${w.plan.target.declarations.threads}; number++) ${w.use(onThread)}(number, probe_malloc);
      return probe.ptr;
    }`,
  ts: refuse,
};
