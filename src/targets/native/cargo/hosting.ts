/** The edits that let a crate, even one for bare metal, be loaded as a library. None of them moves a line. */
import type { Edit } from './overlay.js';
import { hasAttribute, type Item, type Module, nameOf } from './source/items.js';
import { spell } from './source/tokens.js';

/** The standard library brings these, and its own say where a panic was and why. */
const HANDLER = /^(panic_handler|alloc_error_handler|lang="(eh_personality|panic_impl)")$/;

/** By custom, `use panic_halt as _;` and its like only link a panic handler. */
const linksHandler = (item: Item): boolean =>
  /^(use|crate)$/.test(item.keyword) && /^panic_\w+( as _)?;$/.test(spell(item.tokens));

export function withoutHandlers(items: readonly Item[]): Edit[] {
  return items.flatMap((item) => {
    if (!linksHandler(item)) return withoutAttribute(item, HANDLER);
    const [{ start, end }, next] = item.tokens;
    return [{ file: item.module.file, start, end, text: next.text === ';' ? 'core as _' : 'core' }];
  });
}

/** The static stays, but what a panic or the crate itself allocates no longer comes from it. */
export function withoutGlobalAllocator(items: readonly Item[]): Edit[] {
  return items.flatMap((item) => withoutAttribute(item, /^global_allocator$/));
}

function withoutAttribute({ attributes, module: { file } }: Item, pattern: RegExp): Edit[] {
  return attributes
    .filter((tokens) => pattern.test(spell(tokens)))
    .map((tokens) => ({ file, start: tokens[0].start, end: tokens[tokens.length - 1].end, text: 'allow()' }));
}

export function addedTo({ file, end, isInline }: Module, item: string): Edit {
  // A file may end within a comment.
  return { file, start: end, end, text: isInline ? item : `\n${item}` };
}

export const isExported = (item: Item): boolean => hasAttribute(item, 'no_mangle');

/** Whether the crate has C functions of its own to be tested through. */
export function hasOwnGlue(items: readonly Item[]): boolean {
  return items.some(
    (item) =>
      /\baf_malloc\b/.test(spell([...item.attributes.flat(), ...item.tokens])) ||
      (isExported(item) && /^(mm_)?malloc$/.test(nameOf(item))),
  );
}
