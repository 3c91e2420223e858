import type { Subject } from '../../model/subject.js';
import type { ResolvedNative } from '../compiled.js';
import type { Overrides } from '../overrides.js';
import type { Glue } from '../recognise/recognised.js';
import { resolveDeclarations } from '../resolve-declarations.js';
import type { Entries } from './entries.js';
import type { GIVEN_HEAP } from './heap-source.js';

/** What building and trying a compiled target has shown, be it native or 32-bit. */
export interface Findings {
  readonly entries: Entries;
  readonly built: { readonly glue?: Glue; readonly notes: readonly string[] };
  readonly source: typeof GIVEN_HEAP;
  readonly usesLab: boolean;
  readonly ignoresBase: boolean;
  readonly bits: 32 | 64;
}

const IGNORES_BASE =
  'ignores base: the blocks come from memory that the allocator obtains itself, which has no guard bytes. To have them, build the allocator on base.';

/** The part of a compiled target's `Subject` that does not depend on how it is run. */
export function descriptionOf(
  target: ResolvedNative,
  overrides: Overrides,
  { entries, built, source, usesLab, ignoresBase, bits }: Findings,
): Pick<Subject, 'name' | 'prefix' | 'notes' | 'mayDecline' | 'declarations' | 'heapSource'> {
  const { prefix, functions } = entries;
  const declared = resolveDeclarations(target, overrides, bits);
  const heapIsChosen = declared.chosen.some((key) => key === 'minHeap' || key === 'maxHeap');
  const names = Object.values(functions).map(({ name }) => name);
  return {
    name: target.name,
    prefix,
    notes: [
      // The names of allocfuzz.h were written for this, and need no remark.
      ...(prefix === 'af_' ? [] : [`Recognised${usesLab ? ' a malloc lab' : ''}: ${names.join(', ')}.`]),
      ...built.notes,
      ...entries.warnings,
      ...(ignoresBase && !built.glue ? [`${functions.init?.name} ${IGNORES_BASE}`] : []),
    ],
    mayDecline: prefix === 'af_' && !built.glue && built.notes.length === 0,
    declarations: heapIsChosen
      ? declared
      : resolveDeclarations({ ...target, heap: { ...target.heap, ...source.sizes } }, overrides, bits),
    heapSource: source.kind,
  };
}
