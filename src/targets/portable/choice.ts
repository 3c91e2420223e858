import { existsSync, readdirSync } from 'node:fs';
import type { ResolvedNative } from '../compiled.js';
import { requireKoffi } from '../native/koffi.js';
import { findCompiler, type Language } from '../native/tools.js';

/** Why this machine cannot build and run these sources natively, if it cannot. */
export function obstacleToNative(sources: readonly string[]): string | undefined {
  const { platform, arch } = process;
  if (platform !== 'linux' || !['x64', 'arm64'].includes(arch))
    return `native targets need 64-bit Linux, and this is ${platform} on ${arch}`;
  if (isMusl()) return 'native targets need glibc, and this system has musl';
  if (lacksCompiler('c', 'CC')) return 'no C compiler was found';
  if (sources.some((source) => /\.(cc|cpp|cxx|hh|hpp|hxx)$/.test(source)) && lacksCompiler('cpp', 'CXX'))
    return 'no C++ compiler was found';
  try {
    requireKoffi();
    return undefined;
  } catch {
    return 'the optional package koffi did not load';
  }
}

/** Node's report is slow to make, so it is asked only where musl is installed at all. */
function isMusl(): boolean {
  if (!existsSync('/lib') || !readdirSync('/lib').some((name) => name.startsWith('ld-musl-'))) return false;
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  return header.glibcVersionRuntime === undefined;
}

/** One that the user named and that is missing is a mistake to report, not to work around. */
function lacksCompiler(language: Language, variable: string): boolean {
  try {
    findCompiler(language);
    return false;
  } catch {
    return !process.env[variable];
  }
}

export function asksFor32Bits({
  bits,
  flags = [],
}: Partial<Pick<ResolvedNative, 'bits' | 'flags'>>): boolean {
  return bits === 32 || (bits === undefined && flags.includes('-m32'));
}
