// Checks of what is in the blocks, and around the heap.
import { type Code, code, step } from '../code.js';
import { bytesAt, each, LET, onlyInC, procedure, text } from '../dialect.js';
import type { Checks } from '../writer.js';
import { BLOCK, eachByte, live, pattern, smaller } from './blocks.js';
import { holds } from './heap.js';

export const ZEROES: Checks = {
  cleared: code`
    ${eachByte('ptr', 'size')} {
      if (bytes[offset]) fail("calloc-dirty", "byte %zu, at %#zx, is not 0", offset, ptr + offset);
    }`,
};

const checkPattern = procedure('checkPattern', text('kind'), BLOCK, 'ptr', 'length')`
  // The first bytes of the block must be at ptr.
  ${eachByte('ptr', 'length')} {
    ${LET} found = bytes[offset], wanted = ${pattern}(block.serial, offset);
    if (found == wanted) continue;
    fail(kind, "byte %zu of %s, at %#zx, is %zu, not %zu", offset, block.name, ptr + offset, found, wanted);
  }`;

export const COPIES: Checks = {
  copied: code`${checkPattern}("realloc-content", old, ptr, ${smaller}(old.size, size));`,
};

const checkMapped = code`
  if (!${holds}(block.ptr, block.usable)) fail("canary", "the memory of %s was given back", block.name);`;

const checkContents = procedure('checkContents', BLOCK)`
  ${({ isGiven }) => !isGiven && onlyInC(checkMapped)}
  ${checkPattern}("canary", block, block.ptr, block.usable);`;

const checkGuards = procedure('checkGuards')`
  ${bytesAt('heap.arena', 'ARENA_LENGTH')}
  for (${LET} offset = 0; offset < ARENA_LENGTH; offset++) {
    if (offset == HEAP_BASE) offset = heap.end - heap.arena;
    if (bytes[offset] == DIRT) continue;
    ${({ makes }) => makes('addHeapRegion') && code`if (${holds}(heap.arena + offset, 1)) continue;`}
    fail("canary", "the guard byte at %#zx, outside the heap, changed", heap.arena + offset);
  }`;

const guards: Code = ({ isGiven }) => isGiven && step(checkGuards);
const everything = [code`${each(live)} ${checkContents}(live[i]);`, guards];
const moved = code`${checkPattern}("canary", live[i], live[i].ptr, live[i].size);`;

/** Looking after each call stops the program at the one that does the damage. */
export const CANARIES_AFTER_EACH_CALL: Checks = { moved, inspection: everything };

export const CANARIES: Checks = {
  moved,
  ending: step(checkContents, 'live[i]'),
  reshaping: guards,
  afterCalls: everything,
  afterFrees: guards,
};
