import type { ResolvedDeclarations, WideAllocator } from '../model/subject.js';
import { Call, demandOf, type Script, ScriptWriter } from './script.js';
import type { Workload } from './workloads.js';

/** A script that keeps to a target's promises, with a note for each liberty taken; or why there is none. */
export type Adapted = { script: Script; notes: string[] } | { unfit: string };

const OPTIONAL_CALLS = ['calloc', 'alignedAlloc', 'realloc'] as const;

export function adapt(
  workload: Workload,
  declarations: ResolvedDeclarations,
  allocator: WideAllocator,
): Adapted {
  const notes: string[] = [];
  let { script } = workload;
  const { largestRequest, lifo } = demandOf(script);
  if (declarations.maxSize !== undefined && largestRequest > declarations.maxSize) {
    return { unfit: `takes requests of up to ${declarations.maxSize} bytes, not ${largestRequest}` };
  }
  if (!allocator.free) notes.push('has no free, so nothing was freed');
  if (workload.needsRealloc && !allocator.realloc) return { unfit: 'has no realloc' };
  if (declarations.freeOrder === 'lifo' && !lifo) {
    if (!workload.lifoScript) return { unfit: 'only frees or resizes its newest block' };
    script = workload.lifoScript;
    notes.push('freed in reverse order');
  }
  const missing = OPTIONAL_CALLS.filter((name) => !allocator[name] && script.calls.includes(Call[name]));
  if (missing.length > 0) {
    script = withoutCalls(script, new Set(missing.map((name) => Call[name])));
    notes.push(`malloc stood in for ${missing.join(' and ')}`);
  }
  if (script.sizes.some((size, step) => size < declarations.minSize && script.calls[step] !== Call.free)) {
    script = { ...script, sizes: script.sizes.map((size) => Math.max(size, declarations.minSize)) };
    notes.push(`requests raised to ${declarations.minSize} bytes`);
  }
  return { script, notes };
}

/** Puts `malloc` in place of the missing calls; for `realloc`, after a `free`. */
function withoutCalls(script: Script, missing: ReadonlySet<number>): Script {
  const writer = new ScriptWriter();
  const renamed = new Int32Array(script.blockCount);
  script.calls.forEach((call, step) => {
    const block = script.blocks[step];
    const size = script.sizes[step];
    if (call === Call.free) {
      writer.free(renamed[block]);
    } else if (missing.has(call)) {
      if (call === Call.realloc) writer.free(renamed[block]);
      renamed[block] = writer.allocate(size);
    } else if (call === Call.realloc) {
      writer.realloc(renamed[block], size);
    } else {
      renamed[block] = writer.allocate(size, call, script.aligns[step]);
    }
  });
  return writer.finish();
}
