import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { ifPossible } from '../../if-possible.js';
import { InputError } from '../../input-error.js';
import type { Size } from '../../model/operation.js';
import { type Subject, TargetFault } from '../../model/subject.js';
import { POINT_KINDS, type Stop, type Threads, threadName } from '../../model/threads/threads.js';
import { describeFrame, type Frame } from '../places.js';
import type { FaultExplainer } from './faults.js';
import type { Runtime } from './runtime.js';
import { stackReader } from './source-lines.js';
import type { ThreadPlan } from './thread-plan.js';

/** In runtime/threads.c and runtime/locks.c. */
interface Functions {
  startThreads(count: number, startSymbol: string, endSymbol: string): boolean;
  resetThreads(): void;
  takeTurn(thread: number, job: number, a: Size, b: Size, c: Size, d: Size): number;
  isAlive(thread: number): boolean;
  facesAba(thread: number): boolean;
  aim(
    thread: number,
    point: number,
    site: number,
    visit: number,
    seed: number,
    odds: number,
    kind: number,
    wantsNeglected: boolean,
  ): void;
  pausedPoint(thread: number): number;
  pausedSite(thread: number): number;
  pausedVisit(thread: number): number;
  stoppedFrames(thread: number): string;
  awaited(thread: number): string | null;
  holder(thread: number): number;
}

/** As in runtime/threads.c and runtime/turns.c. */
const JOBS = { malloc: 0, calloc: 1, alignedAlloc: 2, realloc: 3, free: 4, usableSize: 5, call: 6, exit: 7 };
const STOPS: Partial<Record<number, Stop>> = { [-3]: 'paused', [-4]: 'waiting', [-5]: 'stuck' };

/** Carries a stop out through the allocator's methods. There is one, as making an error costs more than a turn. */
const STOPPED = new TargetFault('deadlock', 'the call has stopped');

/** A few digits that change with the text of the frame's line. Empty if there is no source to read. */
function checksumOf({ file = '', line = 0 }: Partial<Frame> = {}): string {
  const text = ifPossible(() => readFileSync(file, 'utf8').split('\n')[line - 1]);
  return text === undefined ? '' : createHash('sha256').update(text.trim()).digest('hex').slice(0, 4);
}

/** Before the target is loaded: gives it locks and keys that know of threads. */
export function useThreadHooks(runtime: Runtime): void {
  runtime.functions<{ useThreadHooks(): void }>({ useThreadHooks: ['void'] }).useThreadHooks();
}

/** Gives `Subject.open` for a target with threads. `openerOf` gets a runtime whose calls the selected thread makes. */
export function threadedOpener(
  runtime: Runtime,
  explain: FaultExplainer,
  { count, preempts, library, entries }: ThreadPlan,
  openerOf: (runtime: Runtime, explain: FaultExplainer) => Subject['open'],
): Subject['open'] {
  const host = runtime.functions<Functions>({
    startThreads: ['bool', 'int', 'str', 'str'],
    resetThreads: ['void'],
    takeTurn: ['double', 'int', 'int', 'uint64', 'uint64', 'uint64', 'uint64'],
    isAlive: ['bool', 'int'],
    facesAba: ['bool', 'int'],
    aim: ['void', 'int', 'uint32', 'uint32', 'uint32', 'uint32', 'uint32', 'int', 'bool'],
    pausedPoint: ['uint32', 'int'],
    pausedSite: ['uint32', 'int'],
    pausedVisit: ['uint32', 'int'],
    stoppedFrames: ['str', 'int'],
    awaited: ['str', 'int'],
    holder: ['int', 'int'],
  });
  if (!host.startThreads(count, entries.start ?? '', entries.end ?? ''))
    throw new InputError(`The system refused ${count} more threads. Lift \`ulimit -u\`, or lower --threads.`);
  const readStack = stackReader(library);
  let selected = 0;
  let mayStop = false;
  let lastStop: Stop = 'paused';

  const callOf =
    (job: number) =>
    (a: Size = 0, b: Size = 0, c: Size = 0, d: Size = 0): number =>
      host.takeTurn(selected, job, a, b, c, d);
  const { exit, ...calls } = Object.fromEntries(
    Object.entries(JOBS).map(([name, job]) => [name, callOf(job)]),
  );

  const explainOrStop: FaultExplainer = (code, name) => {
    const stop = STOPS[code];
    if (!stop) return explain(code, name);
    lastStop = stop;
    if (mayStop) return STOPPED;
    return new TargetFault(
      'deadlock',
      `${threadName(selected)} ${threads.waitOf(selected)}, and no other thread is in a call`,
    );
  };

  const framesOf = (thread: number): Frame[] => {
    const offsets = host.stoppedFrames(thread).split(' ').filter(Boolean);
    return readStack(offsets.map((offset) => Number.parseInt(offset, 16)));
  };

  const threads: Threads = {
    preempts,
    select(thread) {
      selected = thread;
    },
    isAlive: host.isAlive,
    facesAba: host.facesAba,
    exit() {
      const code = exit();
      if (code < 0) throw explainOrStop(code, 'a destructor');
    },
    attempt(call) {
      mayStop = true;
      try {
        return { result: call() };
      } catch (error) {
        if (error === STOPPED) return lastStop;
        throw error;
      } finally {
        mayStop = false;
      }
    },
    aim(thread, { point, anchor, lottery } = { point: 0 }) {
      const { seed = 0, odds = 0, kind = 'any', wantsNeglected = false } = lottery ?? {};
      const { site = 0, visit = 0 } = anchor ?? {};
      host.aim(thread, point, site, visit, seed, odds, POINT_KINDS.indexOf(kind), wantsNeglected);
    },
    pauseOf: (thread) => ({
      point: host.pausedPoint(thread),
      anchor: { site: host.pausedSite(thread), visit: host.pausedVisit(thread) },
    }),
    placeOf(thread) {
      const [inner, outer] = framesOf(thread);
      if (!inner) return 'a line of the glue';
      // Many an atomic or lock has a small function of its own, whose line says little.
      const isWrapper = outer && /atomic|lock|cas\b|spin|acquire|release/i.test(inner.function ?? '');
      return describeFrame(inner) + (isWrapper ? `, from ${describeFrame(outer)}` : '');
    },
    checksumOf: (thread) => checksumOf(framesOf(thread)[0]),
    waitOf(thread) {
      const [awaited, holder] = [host.awaited(thread), host.holder(thread)];
      const held = holder < 0 ? '' : ` that ${holder === thread ? 'it' : threadName(holder)} holds`;
      return `${awaited ? `waits for ${awaited}${held},` : 'loops'} at ${threads.placeOf(thread)}`;
    },
  };

  const open = openerOf({ ...runtime, ...calls }, explainOrStop);
  return (heap, zeroed) => {
    host.resetThreads();
    selected = 0;
    mayStop = false;
    const instance = open(heap, zeroed);
    return instance && { ...instance, threads };
  };
}
