// An allocator to start from. Put your own behind these exports, then:
//
//     npm install --save-dev assemblyscript
//     npx asc allocator.as.ts --outFile allocator.wasm --optimize --debug --sourceMap
//     npx allocfuzz run allocator.target.mjs
//
// Optional exports: af_realloc(ptr, size), af_calloc(count, size), af_aligned_alloc(align, size),
// af_usable_size(ptr), af_reset() and af_check(). Leave af_init out if you call memory.grow yourself.

const ALIGNMENT: usize = 8;

let top: usize = 0;
let end: usize = 0;
let start: usize = 0;
let liveBlocks: usize = 0;

/** Takes over a heap. Returns 0 when ready, anything else to decline it. */
export function af_init(base: usize, size: usize): i32 {
  start = base;
  top = base;
  end = base + size;
  return 0;
}

/** Returns 0 to refuse. */
export function af_malloc(size: usize): usize {
  // Compared before it is rounded, so that a huge size cannot wrap around.
  if (size === 0 || size > end - top) return 0;
  const block = top;
  top += (size + ALIGNMENT - 1) & ~(ALIGNMENT - 1);
  liveBlocks++;
  return block;
}

/** The heap starts over once its last block is freed. */
export function af_free(_ptr: usize): void {
  if (--liveBlocks === 0) top = start;
}
