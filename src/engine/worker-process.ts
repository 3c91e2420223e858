import { type ChildProcess, fork } from 'node:child_process';
import { closeSync, readSync } from 'node:fs';
import { blameAddressLimit, flagsToFitAddressSpace, variablesToFitAddressSpace } from '../address-space.js';
import { InputError } from '../input-error.js';
import { openNamelessFile } from '../nameless-file.js';
import { packagePath } from '../package-path.js';
import { NeedsEnvironment } from '../targets/needs-environment.js';
import { Interrupted } from './engine.js';
import { memoryLimitMib } from './environment.js';
import { type Journal, readJournal } from './journal.js';
import type { Reply, Request } from './protocol.js';

const KEPT_STDERR = 16_384;

/**
 * Node 20 optimises a function after so few calls that most of that work is undone by the next unusual size, and
 * with all that it inlines it takes more time than a short search. A version without these flags would refuse to start.
 */
const LATER_OPTIMISATION = process.versions.node.startsWith('20.')
  ? ['--interrupt-budget=300000', '--max-inlined-bytecode-size-cumulative=300']
  : [];

/** The worker's process ended in the middle of a request. */
export class Death extends Error {
  constructor(
    readonly code: number | null,
    readonly signal: string | null,
    /** Why the watchdog killed it, if it did. */
    readonly verdict: string,
    readonly stderr: string,
    readonly journal: Journal | undefined,
  ) {
    super(`the worker ended with ${signal ?? code}`);
  }
}

function readVerdict(fd: number): string {
  const bytes = Buffer.alloc(16);
  return bytes.toString('utf8', 0, readSync(fd, bytes, 0, bytes.length, 0));
}

/** One child process that runs src/worker.ts. */
export class WorkerProcess {
  private readonly child: ChildProcess;
  private pending: { resolve(value: unknown): void; reject(error: Error): void } | undefined;
  private ended: Error | undefined;
  private stderr = '';

  constructor(variables: Readonly<Record<string, string>>, showOutput: boolean) {
    const [journalFd, verdictFd] = [openNamelessFile(), openNamelessFile()];
    // Its own process group: Ctrl-C reaches only the supervisor, and one kill takes its children along.
    this.child = fork(packagePath('dist/worker.cjs'), {
      // The watchdog sets the real limit. With so high a one, V8 must be told not to let garbage pile up.
      execArgv: [
        `--max-old-space-size=${memoryLimitMib() + 16_384}`,
        '--heap-growing-percent=40',
        '--max-semi-space-size=8',
        ...LATER_OPTIMISATION,
        ...flagsToFitAddressSpace(),
      ],
      // Node reads extra certificates at start-up, which can double it, and a worker has no use for them.
      env: { ...variablesToFitAddressSpace(), ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...variables },
      stdio: ['ignore', showOutput ? 2 : 'ignore', 'pipe', 'ipc', journalFd, verdictFd],
      serialization: 'advanced',
      detached: process.platform !== 'win32',
    });
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-KEPT_STDERR);
      if (showOutput) process.stderr.write(text);
    });
    this.child.on('message', (reply: Reply) => this.receive(reply));
    this.child.on('error', (error) => this.child.pid === undefined && this.end(error));
    this.child.on('exit', () => this.killGroup());
    this.child.on('close', (code, signal) => {
      if (!this.ended) {
        const verdict = readVerdict(verdictFd);
        const ourTrouble = verdict ? undefined : blameAddressLimit(this.stderr);
        this.end(ourTrouble ?? new Death(code, signal, verdict, this.stderr, readJournal(journalFd)));
      }
      closeSync(journalFd);
      closeSync(verdictFd);
    });
  }

  /** Rejects with a Death if the process ends first. */
  ask<T>(request: Request): Promise<T> {
    if (this.ended) return Promise.reject(this.ended);
    this.stderr = '';
    return new Promise((resolve, reject) => {
      this.pending = { resolve, reject };
      this.child.send(request);
    });
  }

  kill(): void {
    if (this.ended) return;
    this.end(new Interrupted());
    this.killGroup();
  }

  private killGroup(): void {
    try {
      process.kill(-Number(this.child.pid), 'SIGKILL');
    } catch {
      // No such group: it is gone already, or this system has none.
      this.child.kill('SIGKILL');
    }
  }

  private end(error: Error): void {
    this.ended ??= error;
    this.pending?.reject(error);
  }

  private receive(reply: Reply): void {
    if (reply.type === 'done') this.pending?.resolve(reply.value);
    else if (reply.type === 'needs-environment') this.pending?.reject(new NeedsEnvironment(reply.variables));
    else
      this.pending?.reject(
        blameAddressLimit(reply.message) ??
          (reply.type === 'bad-input' ? new InputError(reply.message) : new Error(reply.message)),
      );
  }
}

let ahead: WorkerProcess | undefined;

/** Lets the first worker start up while this process is still loading the rest of its code. */
export function startWorkerAhead(): void {
  ahead = new WorkerProcess({}, false);
}

export function dropWorkerAhead(): void {
  ahead?.kill();
  ahead = undefined;
}

export function startWorker(variables: Readonly<Record<string, string>>, showOutput: boolean): WorkerProcess {
  if (showOutput || Object.keys(variables).length > 0) dropWorkerAhead();
  const worker = ahead ?? new WorkerProcess(variables, showOutput);
  ahead = undefined;
  return worker;
}
