// Checks of what is in the blocks, and around the heap.
import { code, type Part } from '../writer.js';
import { bytesAt, pattern, smaller, touched } from './blocks.js';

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

export const checkContents: Part = {
  name: 'checkContents',
  c: (w) => code`
    static void check_contents(const struct block *block) {
      ${
        w.plan.target.heapSource !== 'given' &&
        `if (!${w.use(w.holds)}(block->ptr, block->usable)) fail("canary", "the memory of %s was given back", block->name);`
      }
      ${w.use(checkPattern)}("canary", block, block->ptr, block->usable);
    }`,
  ts: (w) => code`
    function checkContents(block: Block): void {
      ${w.use(checkPattern)}('canary', block, block.ptr, block.usable);
    }`,
};

export const checkLiveBlocks: Part = {
  name: 'checkLiveBlocks',
  c: (w) => code`
    static void check_live_blocks(void) {
      for (size_t i = 0; i < live.count; i++) ${w.use(checkContents)}(&live.blocks[i]);
    }`,
  ts: (w) => code`
    function checkLiveBlocks(): void {
      for (const block of live.blocks) ${w.use(checkContents)}(block);
    }`,
};

export const checkGuards: Part = {
  name: 'checkGuards',
  c: () => code`
    static void check_guards(void) {
      for (unsigned char *at = heap.arena; at < heap.arena + ARENA_LENGTH; at++) {
        if (at == heap.base) at = heap.end;
        if (*at != DIRT) fail("canary", "the guard byte at %p, outside the heap, changed", (void *)at);
      }
    }`,
  ts: () => code`
    function checkGuards(): void {
      const bytes = new Uint8Array(memory.buffer);
      for (let at = heap.arena; at < heap.arena + ARENA_LENGTH; at++) {
        if (at === heap.base) at = heap.end;
        if (bytes[at] !== DIRT) fail('canary', 'the guard byte at %d, outside the heap, changed', at);
      }
    }`,
};
