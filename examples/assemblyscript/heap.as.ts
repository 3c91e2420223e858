// AssemblyScript's own runtime heap, a TLSF that grows the module's memory. From this folder:
//
//     npx asc heap.as.ts --outFile heap.wasm --runtime minimal --optimize --debug --sourceMap
//     npx allocfuzz run heap.target.ts

export function malloc(size: usize): usize {
  return heap.alloc(size);
}

export function realloc(ptr: usize, size: usize): usize {
  return heap.realloc(ptr, size);
}

export function free(ptr: usize): void {
  heap.free(ptr);
}
