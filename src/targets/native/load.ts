import { InputError } from '../../input-error.js';
import type { Subject } from '../../model/subject.js';
import type { ResolvedNative } from '../compiled.js';
import { mineConstants } from '../constants/mine.js';
import { withImplied } from '../overrides.js';
import { resolveDeclarations } from '../resolve-declarations.js';
import { readSource } from '../sources.js';
import type { LoadOptions } from '../spec.js';
import { attach } from './attach.js';
import { build } from './build.js';
import { descriptionOf } from './description.js';
import { BLOCK_CALLBACK } from './disassembly.js';
import { prepareLibrary } from './elf.js';
import { findEntries, heapTakersIn } from './entries.js';
import { requireAddressSanitizer, requireFixedAddresses } from './environment.js';
import { type FaultExplainer, faultExplainer } from './faults.js';
import { feedbackOf } from './feedback.js';
import { GIVEN_HEAP, LAB_HEAP, surveyOwnHeap, usesOwnMemory } from './heap-source.js';
import { labHeapOf } from './lab.js';
import { lineCoverage } from './line-coverage.js';
import { ignoringBase, openerOf } from './opener.js';
import type { Recipe } from './recipe.js';
import { loadRuntime, type Runtime } from './runtime.js';
import { withStoreWatch } from './store-watch.js';
import { looksThreadSafe, planThreads } from './thread-plan.js';
import { threadedOpener, useThreadHooks } from './threads.js';

/** Builds a target in C, C++ or Rust if need be, and loads it into this process for good. */
export async function loadNative(target: ResolvedNative, spec: LoadOptions): Promise<Subject> {
  requirePlatform();
  const [built, runtime] = await Promise.all([build(recipeOf(target, spec)), loadRuntime()]);
  const { library: path, files, code } = built;
  const overrides = withImplied(built.implied, target, spec.overrides);
  const declared = resolveDeclarations(target, overrides, 64);
  const library = prepareLibrary(readSource(path), path);
  const entries = findEntries(library.exports, code, built.prefix, library.unexported);
  if (library.imports.includes('__asan_init')) {
    await requireAddressSanitizer(
      built.recipe.sources.some((source) => /\.(cc|cpp|cxx)$/.test(source)) ? 'cpp' : 'c',
    );
  }
  const labHeap = entries.takesHeap ? 'none' : labHeapOf(library.imports, code);
  const threads = planThreads(declared.threads, built, library);
  if (threads) useThreadHooks(runtime);
  await attach(runtime, { path, library, labHeap });
  if (spec.coverage) runtime.trackReach();
  const explain = faultExplainer(runtime, path);
  const openerOn = (caller: Runtime, explainer: FaultExplainer): Subject['open'] =>
    openerOf(caller, entries, explainer, library.imports.includes('af_moved'));
  const plainOpen = threads
    ? threadedOpener(runtime, explain, threads, openerOn)
    : openerOn(runtime, explain);
  const openOnOwnMemory = ignoringBase(runtime, plainOpen);
  const ignoresBase = entries.takesHeap && usesOwnMemory(runtime, openOnOwnMemory, declared);
  const open = ignoresBase ? openOnOwnMemory : plainOpen;

  const source =
    entries.takesHeap && !ignoresBase
      ? GIVEN_HEAP
      : labHeap === 'none'
        ? surveyOwnHeap(runtime, open, declared, ignoresBase)
        : LAB_HEAP;
  requireFixedAddresses(runtime);
  const isInstrumented = library.imports.includes(BLOCK_CALLBACK);
  const usesLab = labHeap !== 'none';
  const described = descriptionOf(target, overrides, {
    entries,
    built,
    source,
    usesLab,
    ignoresBase,
    bits: 64,
  });
  return {
    ...described,
    notes: [...(described.notes ?? []), ...(threads?.notes ?? [])],
    looksThreadSafe: looksThreadSafe(code, library.imports),
    preempts: threads?.preempts,
    heapTakers: entries.takesHeap ? [] : heapTakersIn(library.exports, code),
    ...withStoreWatch(runtime, path, open),
    limitCallTime: runtime.limitCallTime,
    constants: mineConstants(code),
    feedback: isInstrumented ? feedbackOf(runtime) : undefined,
    steps: isInstrumented && spec.feedback ? runtime.steps : undefined,
    lineCoverage: spec.coverage ? () => lineCoverage(path, files, runtime.reached) : undefined,
  };
}

function requirePlatform(): void {
  if (process.platform === 'linux' && ['x64', 'arm64'].includes(process.arch)) return;
  throw new InputError(
    `Native targets need 64-bit Linux with glibc, not ${process.platform} on ${process.arch}. Use a container or WSL, or compile the allocator to WebAssembly.`,
  );
}

function recipeOf(target: ResolvedNative, { feedback, coverage, overrides }: LoadOptions): Recipe {
  const { sources, directory, flags, prefix, type, sanitize = false } = target;
  const preemptible = (overrides.threads ?? target.threads ?? 1) > 1 && !sanitize;
  // A schedule counts points, so search and replay must have the same build.
  const instrument = coverage ? 'lines' : feedback || preemptible ? 'feedback' : 'none';
  return {
    sources,
    directory,
    flags,
    prefix,
    type,
    sanitize,
    instrument,
    ...(preemptible && { preemptible }),
    alignment: overrides.align ?? target.alignment,
  };
}
