// Checks of what is in the blocks, and around the heap.
import { code, procedure } from '../writer.js';
import { eachByte, makes, pattern, smaller } from './blocks.js';

export const checkZeroed = procedure(
  'checkZeroed',
  { block: 'block' },
  (w) => code`
    ${eachByte(w, w.field('ptr'), w.field('size'))} {
      if (bytes[i]) ${w.fail('calloc-dirty', 'byte %zu, at %p, is not 0', 'i', `(${w.field('ptr')} + i)`)}
    }`,
);

/** The first bytes of the block must be at `ptr`. */
const checkPattern = procedure(
  'checkPattern',
  { kind: 'text', block: 'block', ptr: 'address', length: 'size' },
  (w) => code`
    ${eachByte(w, 'ptr', 'length')} {
      ${w.let('size', 'found')} = bytes[i], wanted = ${w.use(pattern)}(block, i);
      if (found == wanted) continue;
      ${w.fail({ code: 'kind' }, 'byte %zu of %s, at %p, is %zu, not %zu', 'i', w.field('name'), '(ptr + i)', 'found', 'wanted')}
    }`,
);

export const checkCopied = procedure(
  'checkCopied',
  { old: 'block', block: 'block' },
  (w) =>
    `${w.use(checkPattern)}("realloc-content", old, ${w.field('ptr')}, ${w.use(smaller)}(${w.field('size', 'old')}, ${w.field('size')}));`,
);

export const checkContents = procedure('checkContents', { block: 'block' }, (w) => {
  const [ptr, usable] = [w.field('ptr'), w.field('usable')];
  const mayBeUnmapped = w.language === 'c' && w.plan.target.heapSource !== 'given';
  return code`
    ${mayBeUnmapped && `if (!${w.use(w.holds)}(${ptr}, ${usable})) ${w.fail('canary', 'the memory of %s was given back', w.field('name'))}`}
    ${w.use(checkPattern)}("canary", block, ${ptr}, ${usable});`;
});

export const checkMoved = procedure(
  'checkMoved',
  { block: 'block' },
  (w) => `${w.use(checkPattern)}("canary", block, ${w.field('ptr')}, ${w.field('size')});`,
);

export const checkLiveBlocks = procedure(
  'checkLiveBlocks',
  {},
  (w) => `${w.eachBlock} ${w.use(checkContents)}(block);`,
);

export const checkGuards = procedure(
  'checkGuards',
  {},
  (w) => code`
    ${w.either('', 'const bytes = new Uint8Array(memory.buffer);')}
    for (${w.either('unsigned char *', 'let ')}at = heap.arena; at < heap.arena + ARENA_LENGTH; at++) {
      if (at == heap.base) at = heap.end;
      if (${w.either('*at', 'bytes[at]')} == DIRT${makes(w.plan, 'addHeapRegion') && ` || ${w.use(w.holds)}(at, 1)`}) continue;
      ${w.fail('canary', 'the guard byte at %p, outside the heap, changed', 'at')}
    }`,
);
