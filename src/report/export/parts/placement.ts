// Checks of where a block lies, and of a refusal.
import { code, type Part, procedure, type Writer } from '../writer.js';
import { endOf, find, overlapping, smaller } from './blocks.js';
import { changesRegions } from './regions.js';

export const checkBounds = procedure('checkBounds', { block: 'block' }, (w) => {
  const [ptr, usable] = [w.field('ptr'), w.field('usable')];
  return `if (!${w.use(w.holds)}(${ptr}, ${usable})) ${w.fail('out-of-bounds', '%zu bytes at %p are not inside the heap', usable, ptr)}`;
});

export const checkLiveBounds = procedure(
  'checkLiveBounds',
  {},
  (w) => `${w.eachBlock} ${w.use(checkBounds)}(block);`,
);

export const checkAlignment = procedure('checkAlignment', { block: 'block' }, (w) => {
  const [ptr, align] = [w.field('ptr'), w.field('align')];
  return `if (${w.either('(uintptr_t)', '')}${ptr} % ${align}) ${w.fail('misaligned', '%p is not a multiple of %zu', ptr, align)}`;
});

export const checkOverlap: Part = {
  name: 'checkOverlap',
  c: (w) => code`
    static void check_overlap(const struct block *block) {
      const struct block *other = ${w.use(overlapping)}(block);
      if (!other) return;
      fail("overlap", "%zu bytes at %p overlap %s, %zu bytes at %p", block->usable, (void *)block->ptr, other->name,
           other->usable, (void *)other->ptr);
    }`,
  ts: (w) => code`
    function checkOverlap(block: Block): void {
      const other = ${w.use(overlapping)}(block);
      if (!other) return;
      fail('overlap', '%d bytes at %d overlap %s, %d bytes at %d', block.usable, block.ptr, other.name, other.usable, other.ptr);
    }`,
};

export const checkUsableSize = procedure('checkUsableSize', { block: 'block' }, (w) => {
  const [size, usable] = [w.field('size'), w.field('usable')];
  return `if (${w.either('', `!Number.isInteger(${usable}) || `)}${usable} < ${size}) ${w.fail('usable-size', '%zu bytes are usable, of %zu requested', usable, size)}`;
});

export const recheckUsableSizes: Part = {
  name: 'recheckUsableSizes',
  c: (w) => code`
    // Later calls may change what is said of a block, but it must still be true.
    static void recheck_usable_sizes(void) {
      for (size_t i = 0; i < live.count; i++) {
        struct block now = live.blocks[i];
        now.usable = ${w.call('usableSize', 'now.ptr')};
        if (now.usable >= now.size && ${w.use(w.holds)}(now.ptr, now.usable) && !${w.use(overlapping)}(&now)) continue;
        fail("usable-size", "%zu bytes of %s are now said to be usable", now.usable, now.name);
      }
    }`,
  ts: (w) => code`
    // Later calls may change what is said of a block, but it must still be true.
    function recheckUsableSizes(): void {
      for (const block of live.blocks) {
        const usable = allocator.usableSize ? ${w.call('usableSize', 'block.ptr')} : block.size;
        if (usable >= block.size && ${w.use(w.holds)}(block.ptr, usable) && !${w.use(overlapping)}({ ...block, usable })) continue;
        fail('usable-size', '%s bytes of %s are now said to be usable', usable, block.name);
      }
    }`,
};

export const widenSpan: Part = {
  name: 'widenSpan',
  c: (w) => code`
    static struct { uintptr_t start, end; } span = {UINTPTR_MAX, 0}; // Of all the blocks ever handed out.

    static void widen_span(const struct block *block) {
      if ((uintptr_t)block->ptr < span.start) span.start = (uintptr_t)block->ptr;
      if (${w.use(endOf)}(block) > span.end) span.end = end_of(block);
    }`,
  ts: (w) => code`
    const span = { start: Infinity, end: 0 }; // Of all the blocks ever handed out.

    function widenSpan(block: Block): void {
      span.start = Math.min(span.start, block.ptr);
      span.end = Math.max(span.end, ${w.use(endOf)}(block));
    }`,
};

const refit: Part = {
  name: 'refit',
  c: () =>
    'static struct { size_t call, size, align; } refit; // The request that the last free made room for.',
  ts: () => 'const refit = { call: 0, size: 0, align: 0 }; // The request that the last free made room for.',
};

export const noteRefit = procedure(
  'noteRefit',
  { block: 'block' },
  (w) => code`
    if (${w.either('(uintptr_t)', '')}${w.field('ptr')} % ${w.field('align')}) return; // A realloc lost its alignment.
    ${w.use(refit)}.call = call.number + 1;
    refit.size = ${w.field('size')};
    refit.align = ${w.field('align')};`,
);

export const checkRefit = procedure(
  'checkRefit',
  { size: 'size', align: 'size' },
  (w) => code`
    if (!size || ${w.use(find)}(call.name)) return; // A realloc is not held to this.
    if (call.number == ${w.use(refit)}.call && size == refit.size && align == refit.align) {
      ${w.fail('false-oom', 'refused straight after a block of %zu bytes was freed', 'size')}
    }`,
);

/** The guard between two regions is no gap, and nor is what the heap gave up. */
function skipGuards(w: Writer): string | false {
  return (
    changesRegions(w.plan) && `if (!${w.use(w.holds)}(${w.either('(void *)', '')}from, to - from)) continue;`
  );
}

function skipManyBlocks(w: Writer): string | false {
  const { maxBlocks } = w.plan.target.declarations;
  return (
    maxBlocks !== undefined &&
    `if (live.${w.either('count', 'blocks.length')} >= ${maxBlocks}) return; // maxBlocks`
  );
}

/** `promised` is an expression in `size` and `align`. */
export function checkRefusal(promised: { c: string; ts: string }): Part {
  return {
    name: 'checkRefusal',
    c: (w) => code`
      static void check_refusal(size_t size, size_t align) {
        ${skipManyBlocks(w)}
        size_t promised = ${promised.c}; // A gap this wide must serve the request.
        for (size_t i = 0; i <= live.count; i++) {
          uintptr_t from = i < live.count ? ${w.use(endOf)}(&live.blocks[i]) : span.start, to = span.end;
          for (size_t j = 0; j < live.count; j++) {
            if ((uintptr_t)live.blocks[j].ptr >= from) to = ${w.use(smaller)}(to, (uintptr_t)live.blocks[j].ptr);
          }
          ${skipGuards(w)}
          if (to < from || to - from < promised) continue;
          fail("false-oom", "refused, though %zu bytes are free at %p and %zu must do", (size_t)(to - from), (void *)from, promised);
        }
      }`,
    ts: (w) => code`
      function checkRefusal(size: number, align: number): void {
        ${skipManyBlocks(w)}
        const promised = ${promised.ts}; // A gap this wide must serve the request.
        if (size === 0 || promised < size) return;
        for (const from of [span.start, ...live.blocks.map(${w.use(endOf)})]) {
          const to = live.blocks.reduce((next, { ptr }) => (ptr >= from ? Math.min(next, ptr) : next), span.end);
          ${skipGuards(w)}
          if (to - from >= promised) fail('false-oom', 'refused, though %d bytes are free at %d and %d must do', to - from, from, promised);
        }
      }`,
  };
}
