import { basename } from 'node:path';
import { isUnit } from '../sources.js';
import { includeLine } from './glue.js';
import type { Project } from './project/project.js';
import type { Recognised } from './recognised.js';

/** The functions of the malloc lab's memlib that allocfuzz supplies. */
export const isInOurMemlib = (name: string): boolean =>
  /^(mem_(init|deinit|reset_brk)|(mem|mm)_(sbrk|heap_lo|heap_hi|heapsize|pagesize|memcpy|memset))$/.test(
    name,
  );

/** A lab's memlib.c is replaced by ours, unless the allocator uses something that only the lab's own has. */
export async function withOwnMemlib(project: Project, recognised: Recognised): Promise<Recognised> {
  const memlib = recognised.sources.find((source) => basename(source) === 'memlib.c');
  const others = recognised.sources.filter((source) => source !== memlib);
  if (!memlib || recognised.glue || !others.some((source) => project.defines(source, 'mm_init')))
    return recognised;
  const { words } = project.outline(memlib);
  const needs: string[] = [];
  for (const unit of others.filter(isUnit)) needs.push(...(await project.trial(unit)).needs);
  const suspects = needs.filter((name) => words.has(name) && !isInOurMemlib(name));
  const defined = suspects.length > 0 ? (await project.trial(memlib)).symbols : [];
  const extras = [...new Set(suspects.filter((name) => defined.includes(name)))].sort();
  if (extras.length === 0) return recognised;

  const parts = [
    "/* The lab's own memlib, started as its driver would start it. */",
    includeLine(memlib),
    defined.includes('mem_init') &&
      '\n__attribute__((constructor)) static void af_start_memlib(void) { mem_init(); }',
    needs.includes('mem_pagesize') &&
      !defined.includes('mem_pagesize') &&
      '\n#include <unistd.h>\nsize_t mem_pagesize(void) { return (size_t)sysconf(_SC_PAGESIZE); }',
  ];
  return {
    ...recognised,
    sources: others,
    glue: { name: 'glue.c', text: `${parts.filter(Boolean).join('\n')}\n` },
    notes: [...recognised.notes, `The lab's own memlib.c is used, because it defines ${extras.join(', ')}.`],
  };
}
