import { existsSync } from 'node:fs';
import { InputError } from '../../input-error.js';
import { NeedsEnvironment } from '../needs-environment.js';
import type { Runtime } from './runtime.js';
import { findCompiler, isClang, type Language, runTool } from './tools.js';

/** The runtime handles signals and reports, and the process must survive them to shrink the case. */
const ASAN_OPTIONS = [
  ...['halt_on_error', 'suppress_equal_pcs', 'symbolize', 'detect_leaks', 'detect_odr_violation'],
  ...['handle_segv', 'handle_sigbus', 'handle_sigfpe', 'use_sigaltstack', 'alloc_dealloc_mismatch'],
  ...[
    'new_delete_type_mismatch',
    'detect_stack_use_after_return',
    'malloc_context_size',
    'quarantine_size_mb',
  ],
]
  .map((option) => `${option}=0`)
  .concat('allocator_may_return_null=1')
  .join(':');

/** AddressSanitizer must be the first library in the process. */
export async function requireAddressSanitizer(language: Language): Promise<void> {
  if (process.env.ASAN_OPTIONS === ASAN_OPTIONS && process.env.LD_PRELOAD?.includes('asan')) return;
  const compiler = findCompiler(language);
  const machine = process.arch === 'x64' ? 'x86_64' : 'aarch64';
  const names = isClang(compiler)
    ? [`libclang_rt.asan-${machine}.so`, 'libclang_rt.asan.so']
    : ['libasan.so'];
  for (const name of names) {
    const path = (await runTool(compiler, [`-print-file-name=${name}`], 'The compiler failed.')).trim();
    if (path !== name && existsSync(path)) throw new NeedsEnvironment({ LD_PRELOAD: path, ASAN_OPTIONS });
  }
  throw new InputError(
    `The compiler has no ${names[0]}. Install it (libasan for gcc, libclang-rt-dev for clang), or leave out --sanitize.`,
  );
}

const TLS_TUNABLE = 'glibc.rtld.optional_static_tls=16384';

/** For libraries such as jemalloc, whose thread-local variables need room set aside when the process starts. */
export function requireStaticTls(): void {
  const { GLIBC_TUNABLES: tunables } = process.env;
  if (tunables?.includes(TLS_TUNABLE)) return;
  throw new NeedsEnvironment({ GLIBC_TUNABLES: tunables ? `${tunables}:${TLS_TUNABLE}` : TLS_TUNABLE });
}

/** Node's own heap lies somewhere in the first gigabyte, and covers a given address in a few processes of a hundred. */
const MOST_PROCESSES = 8;

/** For a target that has just asked for a fixed address where this process has memory. Another may have none there. */
export function requireFixedAddresses(runtime: Runtime): void {
  const address = runtime.clashAddress();
  if (address === 0) return;
  const tried = Number(process.env.ALLOCFUZZ_PROCESSES_TRIED ?? 0) + 1;
  if (tried < MOST_PROCESSES) throw new NeedsEnvironment({ ALLOCFUZZ_PROCESSES_TRIED: String(tried) });
  if (!runtime.clashWasDemanded()) return;
  throw new InputError(
    `The target maps memory with MAP_FIXED at 0x${address.toString(16)}, over memory of the process that tests it. Choose a free address, such as 0x70000000, or leave out MAP_FIXED.`,
  );
}
