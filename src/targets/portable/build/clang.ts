import { type ChildProcess, fork } from 'node:child_process';
import { flagsToFitAddressSpace } from '../../../address-space.js';
import { InputError } from '../../../input-error.js';
import { packagePath } from '../../../package-path.js';
import type { ClangPackage } from './clang-package.js';

export interface ToolRequest {
  readonly tool: 'clang' | 'clang++' | 'wasm-ld' | 'nm' | 'symbolizer';
  readonly args: readonly string[];
  /** All that the tool can see besides its own headers and libraries, by their paths in its file system. */
  readonly files: ReadonlyMap<string, Uint8Array>;
  /** The files to fetch from the root of that file system afterwards. */
  readonly outputs: readonly string[];
}

export interface ToolResult {
  readonly ok: boolean;
  readonly printed: string;
  readonly outputs: readonly Uint8Array[];
}

/** Optimising 75 MB of WebAssembly takes longer than the few files that it then compiles. */
const NODE_FLAGS = ['--liftoff-only', '--stack-size=3900'];

/** LLVM's tools. Their process starts at the first run, so a build that is cached costs none. */
export class Clang {
  private child: ChildProcess | undefined;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(readonly installed: ClangPackage) {}

  run(request: ToolRequest): Promise<ToolResult> {
    const result = this.queue.then(() => this.ask(request));
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** Frees the compiler's memory. It would also end with this process. */
  stop(): void {
    this.child?.kill();
    this.child = undefined;
  }

  private async ask(request: ToolRequest): Promise<ToolResult> {
    this.child ??= fork(packagePath('dist/clang.js'), [this.installed.entry], {
      execArgv: [...NODE_FLAGS, ...flagsToFitAddressSpace()],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const { child } = this;
    child.ref();
    try {
      return await new Promise((resolve, reject) => {
        const fail = (cause: unknown): void => {
          this.stop();
          const advice = 'It needs about 500 MB of memory. If it had that, install it again.';
          reject(new InputError(`The compiler ${this.installed.entry} stopped (${cause}). ${advice}`));
        };
        child.once('message', resolve).once('error', fail);
        child.once('exit', (status, signal) => fail(signal ?? `status ${status}`));
        child.send(request);
      });
    } finally {
      child.removeAllListeners('error').removeAllListeners('exit').unref();
      child.channel?.unref();
    }
  }
}
