// Checks of where a block lies, and of a refusal.
import { createsBlock, requestedBytes } from '../../../model/operation.js';
import { type Code, code, step } from '../code.js';
import { copyOf, each, LET, local, onlyInTypeScript, procedure, record, SIZE_MAX } from '../dialect.js';
import type { Checks } from '../writer.js';
import { askUsableSize, BLOCK, Block, endOf, find, live, overlapping, smaller } from './blocks.js';
import { holds } from './heap.js';

const checkBounds = procedure('checkBounds', BLOCK)`
  if (${holds}(block.ptr, block.usable)) return;
  fail("out-of-bounds", "%zu bytes at %#zx are not inside the heap", block.usable, block.ptr);`;

export const BOUNDS: Checks = {
  takenBack: code`${each(live)} ${checkBounds}(live[i]);`,
  // Without a violation a probe is made too, whose block is not among the live ones.
  strayMove: ({ violation }) =>
    violation && 'fail("out-of-bounds", "it moved a block from %#zx, where none starts", from);',
  served: step(checkBounds, 'live[i]'),
  sized: ({ has }) => has('usableSize') && step(checkBounds, 'live[i]'),
};

export const ALIGNMENT: Checks = {
  served: code`
    if (live[i].ptr % live[i].align) {
      fail("misaligned", "%#zx is not a multiple of %zu", live[i].ptr, live[i].align);
    }`,
};

const checkOverlap = procedure('checkOverlap', BLOCK)`
  ${LET} i = ${overlapping}(block);
  if (i == liveCount) return;
  fail("overlap", "%zu bytes at %#zx overlap %s, %zu bytes at %#zx",
    block.usable, block.ptr, live[i].name, live[i].usable, live[i].ptr);`;

export const OVERLAP: Checks = { sized: step(checkOverlap, 'live[i]') };

export const USABLE_SIZE: Checks = {
  sized: code`
    if (${onlyInTypeScript('!Number.isInteger(live[i].usable) || ')}live[i].usable < live[i].size) {
      fail("usable-size", "%zu bytes are usable, of %zu requested", live[i].usable, live[i].size);
    }`,
  afterCalls: code`
    // Later calls may change what is said of a block, but it must still be true.
    ${each(live)} {
      ${local(Block)} now = ${copyOf('live[i]')};
      ${askUsableSize('now')}
      if (!(now.usable >= now.size) || !${holds}(now.ptr, now.usable) || ${overlapping}(now) < liveCount) {
        fail("usable-size", "%zu bytes of %s are now said to be usable", now.usable, now.name);
      }
    }`,
};

const refit = record('refit', ['call', 'size', 'align'], 'The request that the last free made room for.');

const checkRefit = procedure('checkRefit', 'size', 'align')`
  if (!size || ${find}(call.name) < liveCount) return; // A realloc is not held to this.
  if (call.number != ${refit}.call || size != refit.size || align != refit.align) return;
  fail("false-oom", "refused straight after a block of %zu bytes was freed", size);`;

export const REFITS: Checks = {
  freed: code`
    if (live[i].ptr % live[i].align == 0) { // Or else a realloc lost its alignment.
      ${refit}.call = call.number + 1;
      refit.size = live[i].size;
      refit.align = live[i].align;
    }`,
  refused: step(checkRefit, 'size', 'align'),
};

const span = record('span', ['start', 'end'], 'From the lowest to the highest block ever handed out.');

const checkGap = procedure('checkGap', 'from', 'promised')`
  ${LET} to = ${span}.end;
  ${each(live)} if (live[i].ptr >= from) to = ${smaller}(to, live[i].ptr);
  if (to < from || to - from < promised) return;
  ${({ changesRegions }) => changesRegions && code`if (!${holds}(from, to - from)) return;`}
  fail("false-oom", "refused, though %zu bytes are free at %#zx and %zu must do",
    to - from, from, promised);`;

/** An expression in `size` and `align`. Only the gap that was promised for the case's last request is saved. */
const promisedGap: Code = ({ target, violation, ops }) => {
  const refused = ops.at(-1);
  const origin = ops.findLast((op) => op.id === refused?.id && createsBlock(op));
  const align = origin?.kind === 'alignedAlloc' ? origin.arg : target.declarations.alignment;
  const isThatRequest = code`size == ${refused ? requestedBytes(refused) : 0} && align == ${align}`;
  const saved = code`${isThatRequest} ? ${violation?.promisedGap ?? SIZE_MAX} : ${SIZE_MAX}`;
  // A module is asked as the reproducer runs, since the mend may be to the promise.
  const asked = 'target.guaranteedFit?.(size, align) ?? Infinity';
  return target.code?.type === 'wasm' ? saved : { c: saved, ts: asked };
};

const excuseMaxBlocks: Code = ({ target }) => {
  const { maxBlocks } = target.declarations;
  return maxBlocks !== undefined && code`if (${live}Count >= ${maxBlocks}) return; // maxBlocks`;
};

const checkRefusal = procedure('checkRefusal', 'size', 'align')`
  ${excuseMaxBlocks}
  ${LET} promised = ${promisedGap}; // A gap this wide must serve the request.
  if (!size || promised < size) return;
  ${checkGap}(span.start, promised);
  ${each(live)} checkGap(${endOf}(live[i]), promised);`;

export const GUARANTEED_FIT: Checks = {
  sized: code`
    if (!${span}.end || live[i].ptr < span.start) span.start = live[i].ptr;
    if (${endOf}(live[i]) > span.end) span.end = endOf(live[i]);`,
  refused: step(checkRefusal, 'size', 'align'),
};
