import type { Engine } from '../../engine/engine.js';
import type { HeapSpec } from '../../model/operation.js';
import type { Build } from '../../model/subject.js';
import type { ExportInput, TargetCode } from '../../report/export/export-input.js';
import { splitWords } from '../../targets/native/words.js';
import type { Overrides } from '../../targets/overrides.js';
import { resolveDeclarations } from '../../targets/resolve-declarations.js';
import { kindOf, nameFromFile } from '../../targets/sources.js';
import type { TargetSpec } from '../../targets/spec.js';

type Target = ExportInput['target'];

/** Describes a target that `engine` has loaded. */
export async function loadedTarget(spec: TargetSpec, engine: Engine, heap: HeapSpec): Promise<Target> {
  const { name, heapSource, declarations, build } = engine.info;
  // With no calls, since a case that kills its process does not get to list the methods.
  const { tally } = await engine.run({ heap, ops: [] }, { probes: 'none' });
  const methods = tally.heapsAccepted > 0 ? tally.methods : undefined;
  return {
    name,
    heapSource,
    declarations,
    methods,
    code: build ? codeOfBuild(build, spec.overrides.align) : codeOfSpec(spec),
  };
}

/** Describes a target that cannot be loaded, or none at all, by the defaults and the case's options. */
export function assumedTarget(sources: readonly string[], overrides: Overrides): Target {
  return {
    name: sources.length > 0 ? nameFromFile(sources[0]) : 'an allocator',
    heapSource: 'given',
    declarations: resolveDeclarations({}, overrides, 64),
    code: sources.length > 0 ? codeOfSpec({ sources, overrides }) : undefined,
  };
}

function codeOfSpec({ sources = [], overrides }: Omit<TargetSpec, 'name'>): TargetCode {
  const [first] = sources;
  const kind = kindOf(first);
  if (kind === 'reference') return { type: kind, name: first };
  if (kind === 'module') return { type: kind, file: first };
  if (kind === 'wasm') return { type: kind, file: first, prefix: overrides.prefix };
  return codeOfBuild(
    { ...overrides, compiled: 'native', sources: [...sources], directory: process.cwd() },
    overrides.align,
  );
}

function codeOfBuild(build: Build, alignment?: number): TargetCode {
  if (build.compiled === 'wasm') return { type: 'wasm', file: build.file, prefix: build.prefix };
  const { sources, directory, cflags = [], sanitize = false, prefix, type } = build;
  const flags = typeof cflags === 'string' ? splitWords(cflags) : cflags;
  return {
    type: 'native',
    prefix,
    recipe: { sources, directory, flags, type, alignment, sanitize, instrument: 'none' },
  };
}
