// Checks of where a block lies, and of a refusal.
import { code, type Part, procedure } from '../writer.js';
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
  return `if (${w.integer(ptr)} % ${align}) ${w.fail('misaligned', '%p is not a multiple of %zu', ptr, align)}`;
});

export const checkOverlap = procedure('checkOverlap', { block: 'block' }, (w) => {
  const values = [
    w.field('usable'),
    w.field('ptr'),
    ...['name', 'usable', 'ptr'].map((name) => w.field(name, 'other')),
  ];
  return code`
    const ${w.either('struct block *', '')}other = ${w.use(overlapping)}(block);
    if (other) ${w.fail('overlap', '%zu bytes at %p overlap %s, %zu bytes at %p', ...values)}`;
});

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

const span: Part = {
  name: 'span',
  c: () =>
    'static struct { uintptr_t start, end; } span = {UINTPTR_MAX, 0}; // Of all the blocks ever handed out.',
  ts: () => 'const span = { start: Infinity, end: 0 }; // Of all the blocks ever handed out.',
};

export const widenSpan = procedure(
  'widenSpan',
  { block: 'block' },
  (w) => code`
    ${w.use(span)}.start = ${w.use(smaller)}(span.start, ${w.integer(w.field('ptr'))});
    if (${w.use(endOf)}(block) > span.end) span.end = ${w.use(endOf)}(block);`,
);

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
    if (${w.integer(w.field('ptr'))} % ${w.field('align')}) return; // A realloc lost its alignment.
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

const checkGap = procedure('checkGap', { from: 'size', promised: 'size' }, (w) => {
  const [start, from] = [w.integer(w.field('ptr')), w.either('(void *)from', 'from')];
  return code`
    ${w.let('size', 'to')} = ${w.use(span)}.end;
    ${w.eachBlock} if (${start} >= from && ${start} < to) to = ${start};
    if (to < from || to - from < promised${changesRegions(w.plan) && ` || !${w.use(w.holds)}(${from}, to - from)`}) return;
    ${w.fail('false-oom', 'refused, though %zu bytes are free at %p and %zu must do', 'to - from', 'from', 'promised')}`;
});

/** `promised` is an expression in `size` and `align`. */
export function checkRefusal(promised: { c: string; ts: string }): Part {
  return procedure('checkRefusal', { size: 'size', align: 'size' }, (w) => {
    const { maxBlocks } = w.plan.target.declarations;
    return code`
      ${maxBlocks !== undefined && `if (${w.liveCount} >= ${maxBlocks}) return; // maxBlocks`}
      ${w.let('size', 'promised')} = ${promised[w.language]}; // A gap this wide must serve the request.
      if (!size || promised < size) return;
      ${w.use(checkGap)}(span.start, promised);
      ${w.eachBlock} ${w.use(checkGap)}(${w.use(endOf)}(block), promised);`;
  });
}
