import { basename } from 'node:path';
import { prototypeOf } from './prototypes.js';
import type { Recipe } from './recipe.js';

/** Whether the target takes its memory from the malloc lab's `mem_sbrk`, and what type that takes. */
export type LabHeap = 'none' | 'intptr_t' | 'int';

/** The flags that build an mm.c as the lab's driver would. Other code gets none. */
export function labFlags(code: string): string[] {
  const init = prototypeOf('mm_init', code);
  if (!init || init.parameters.length > 0) return [];
  const check = prototypeOf('mm_checkheap', code);
  const flags = ['-DDRIVER', `-DALLOCFUZZ_MM_INIT=${init.returns} mm_init(void)`];
  const isPublic = !/\bstatic\s[\w\s]*\bmm_checkheap\b/.test(code);
  if (check && isPublic && check.parameters.length === 1 && /^int\b/.test(check.parameters[0])) {
    flags.push(`-DALLOCFUZZ_MM_CHECKHEAP=${check.returns} mm_checkheap(int)`);
  }
  if (init.returns === 'bool' || check?.returns === 'bool') flags.push('-DALLOCFUZZ_NEEDS_BOOL');
  return flags;
}

/** Builds an mm.c with the runtime's memlib in place of the lab's. Other recipes stay as they are. */
export function adaptToLab(recipe: Recipe, code: string): Recipe {
  const flags = labFlags(code);
  if (flags.length === 0) return recipe;
  return {
    ...recipe,
    sources: recipe.sources.filter((source) => basename(source) !== 'memlib.c'),
    flags: [...flags, ...recipe.flags],
  };
}

/** `code` includes the headers. Without any, as for a prebuilt library, int is the safe guess. */
export function labHeapOf(imports: readonly string[], code: string): LabHeap {
  const name = imports.find((symbol) => symbol === 'mem_sbrk' || symbol === 'mm_sbrk');
  if (!name) return 'none';
  const takesInt = code === '' || /^(unsigned )?int\b/.test(prototypeOf(name, code)?.parameters[0] ?? '');
  return takesInt ? 'int' : 'intptr_t';
}
