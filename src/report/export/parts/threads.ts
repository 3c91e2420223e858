// Threads in a C reproducer. They take turns between calls, so the program needs no lock of its own.
import { InputError } from '../../../input-error.js';
import { plural } from '../../../model/describe.js';
import type { Op } from '../../../model/operation.js';
import { countPauses, needsThreads } from '../../../model/threads/threads.js';
import { type Code, call, code, type Part, step } from '../code.js';
import { calculation, procedure, record } from '../dialect.js';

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
  definition: ({ target }, w) => code`
    struct thread { pthread_t handle; sem_t hasTurn, isDone; void (*job)(void); bool isAlive; };
    static struct thread threads[${target.declarations.threads}];

    static void *runThread(void *argument) {
      struct thread *self = (struct thread *)argument;
      ${w.threadCall('start')}
      for (;;) {
        while (sem_wait(&self->hasTurn) != 0) continue;
        if (!self->job) break;
        self->job();
        sem_post(&self->isDone);
      }
      ${w.threadCall('end')}
      return NULL;
    }

    // Has the thread do the job, and waits until it is done. With no job, the thread ends.
    static void onThread(size_t number, void (*job)(void)) {
      struct thread *thread = &threads[number];
      if (!thread->isAlive && !job) return;
      if (!thread->isAlive) {
        sem_init(&thread->hasTurn, 0, 0);
        sem_init(&thread->isDone, 0, 0);
        if (pthread_create(&thread->handle, NULL, runThread, thread)) fail("error", "cannot start a thread");
      }
      thread->job = job;
      thread->isAlive = job != NULL;
      sem_post(&thread->hasTurn);
      if (!job) pthread_join(thread->handle, NULL);
      else while (sem_wait(&thread->isDone) != 0) continue;
    }`,
};

export const endThread = procedure('endThread', 'number')`${onThread}(number, NULL);`;

/** The statement as the operation's thread makes it. `index` keeps the names of the jobs apart. */
export function onOwnThread(statement: Code, { kind, thread }: Op, index: number): Code {
  if (thread === undefined || kind === 'endThread') return statement;
  return step(onThread, thread, procedure(`call${index + 1}`)`${statement}`);
}

const probe = record('probe', ['size', 'ptr'], 'A request that a thread makes, and its result.');
const probeMalloc = procedure('probeMalloc')`${probe}.ptr = ${call('malloc', 'probe.size')};`;

const mallocByAnyThread = calculation('mallocByAnyThread', 'size')`
  ${probe}.size = size;
  ${probeMalloc}();
  for (size_t number = 1; !probe.ptr && number < ${({ target }) => target.declarations.threads}; number++) {
    ${onThread}(number, probeMalloc);
  }
  return probe.ptr;`;

/** A probe's request for `size`. Free memory may lie with any thread, so it is refused only if every thread is. */
export const probeRequest: Code = ({ ops }) =>
  ops.some(needsThreads) ? code`${mallocByAnyThread}(size)` : call('malloc', 'size');
