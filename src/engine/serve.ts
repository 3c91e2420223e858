/** The worker's side of isolated-engine.ts. Importing this takes the process over. */
import { blameInput, InputError, messageOf } from '../input-error.js';
import type { Subject } from '../model/subject.js';
import { loadTarget } from '../targets/load.js';
import { NeedsEnvironment } from '../targets/needs-environment.js';
import type { TargetSpec } from '../targets/spec.js';
import type { Part, PartOutcome } from './engine.js';
import { memoryLimitMib } from './environment.js';
import type { Backstop } from './guard.js';
import { JournalWriter } from './journal.js';
import { LocalEngine } from './local-engine.js';
import { JOURNAL_FD, type Reply, type Request, unpackOps } from './protocol.js';
import { startWatchdog } from './watchdog.js';

/** What else a worker can do with its target, by name. */
type Jobs = Record<string, (subject: Subject, input: never, backstop: Backstop) => Promise<unknown>>;

/** Importing may include compiling TypeScript, which is not the target's time. */
const IMPORT_GRACE_MS = 2000;
const BACKSTOP_GRACE_MS = 3000;
const HEARTBEAT_MS = 200;
/** Memory on top of the limit: for drivers that cap their targets themselves, and for the checker's records. */
const SELF_CAPPED_BYTES = 4 * 2 ** 30;
const BYTES_PER_OP = 600;

const { allow, allowMemory } = startWatchdog(memoryLimitMib());
// Taken away, so that a target which looks for a parent to talk to finds none.
const send = (process.send as (reply: Reply) => boolean).bind(process);
process.send = undefined;
process.on('unhandledRejection', () => {});
let engine: LocalEngine;
let subject: Subject;

async function load(spec: TargetSpec, timeout: number): Promise<unknown> {
  allow(timeout + IMPORT_GRACE_MS);
  const heartbeat = setInterval(() => allow(timeout + IMPORT_GRACE_MS), HEARTBEAT_MS).unref();
  const starved = new Promise<never>((_, reject) => {
    process.once('beforeExit', () =>
      reject(
        new InputError('The target awaits something at its top level that never comes. Remove that await.'),
      ),
    );
  });
  process.channel?.unref();
  try {
    subject = await Promise.race([loadTarget(spec), starved]);
    allowMemory(subject.build ? SELF_CAPPED_BYTES : 3 * subject.declarations.maxHeap);
    engine = new LocalEngine(subject, timeout, (limit) => allow(2 * limit + BACKSTOP_GRACE_MS));
    return engine.info;
  } finally {
    process.channel?.ref();
    clearInterval(heartbeat);
  }
}

async function runPart(part: Part): Promise<PartOutcome> {
  const allowFor = (blocks: number): void =>
    allowMemory(3 * part.heap.size + BYTES_PER_OP * (blocks + part.ops.length));
  engine.journal = part.isJournaled ? new JournalWriter(JOURNAL_FD) : undefined;
  allowFor(0);
  const outcome = await engine.runPart(part);
  if (outcome.type === 'passed') allowFor(outcome.liveBlocks);
  return outcome;
}

async function perform(request: Request, jobs: Jobs): Promise<unknown> {
  if (request.type === 'load') return load(request.spec, request.timeout);
  if (request.type === 'coverage') return engine.lineCoverage();
  if (request.type === 'job') {
    allowMemory(SELF_CAPPED_BYTES);
    return jobs[request.name](subject, request.input as never, (limit) => allow(limit + BACKSTOP_GRACE_MS));
  }
  if (request.type === 'part') return runPart({ ...request.part, ops: unpackOps(request.ops) });
  engine.journal = request.journal ? new JournalWriter(JOURNAL_FD) : undefined;
  if (request.type === 'search') return engine.search(request.request);
  allowMemory(3 * request.case.heap.size + (BYTES_PER_OP * request.ops.numbers.length) / 4);
  return engine.run({ ...request.case, ops: unpackOps(request.ops) }, request.options);
}

function replyFor(thrown: unknown): Reply {
  const error = blameInput(thrown);
  if (error instanceof NeedsEnvironment) return { type: 'needs-environment', variables: error.variables };
  if (error instanceof InputError) return { type: 'bad-input', message: error.message };
  return { type: 'bug', message: error instanceof Error ? String(error.stack) : messageOf(error) };
}

/** Answers the supervisor's requests, one at a time. */
export function serve(jobs: Jobs): void {
  process.on('message', async (request: Request) => {
    const reply = await perform(request, jobs).then((value): Reply => ({ type: 'done', value }), replyFor);
    allow(0);
    send(reply);
  });
}
