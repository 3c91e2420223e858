// Checks of what is in the blocks, and around the heap.
import { code, type Part, procedure } from '../writer.js';
import { bytesAt, makes, pattern, smaller, touched } from './blocks.js';

export const checkZeroed: Part = {
  name: 'checkZeroed',
  c: (w) => code`
    static void check_zeroed(const struct block *block) {
      for (size_t i = 0; i < ${touched(w, 'block->size')}; i++) {
        if (block->ptr[i]) fail("calloc-dirty", "byte %zu, at %p, is 0x%02x", i, (void *)(block->ptr + i), block->ptr[i]);
      }
    }`,
  ts: (w) => code`
    function checkZeroed({ ptr, size }: Block): void {
      const at = ${bytesAt('ptr', touched(w, 'size'))}.findIndex((byte) => byte !== 0);
      if (at >= 0) fail('calloc-dirty', 'byte %d, at %d, is not 0', at, ptr + at);
    }`,
};

const checkPattern: Part = {
  name: 'checkPattern',
  c: (w) => code`
    // The first bytes of the block must be at ptr.
    static void check_pattern(const char *kind, const struct block *block, unsigned char *ptr, size_t length) {
      for (size_t i = 0; i < ${touched(w, 'length')}; i++) {
        if (ptr[i] == ${w.use(pattern)}(block, i)) continue;
        fail(kind, "byte %zu of %s, at %p, is 0x%02x, not 0x%02x", i, block->name, (void *)(ptr + i), ptr[i], pattern(block, i));
      }
    }`,
  ts: (w) => code`
    // The first bytes of the block must be at ptr.
    function checkPattern(kind: string, block: Block, ptr: number, length: number): void {
      const bytes = ${bytesAt('ptr', touched(w, 'length'))};
      const at = bytes.findIndex((byte, i) => byte !== ${w.use(pattern)}(block, i));
      if (at >= 0) fail(kind, 'byte %d of %s, at %d, is %d, not %d', at, block.name, ptr + at, bytes[at], pattern(block, at));
    }`,
};

export const checkCopied: Part = {
  name: 'checkCopied',
  c: (w) => code`
    static void check_copied(const struct block old, const struct block *block) {
      ${w.use(checkPattern)}("realloc-content", &old, block->ptr, ${w.use(smaller)}(old.size, block->size));
    }`,
  ts: (w) => code`
    function checkCopied(old: Block, block: Block): void {
      ${w.use(checkPattern)}('realloc-content', old, block.ptr, Math.min(old.size, block.size));
    }`,
};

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
