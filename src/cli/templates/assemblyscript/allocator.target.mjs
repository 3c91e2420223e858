import { wasmTarget } from 'allocfuzz';

// What the allocator promises. It is held to this and to nothing else.
export default wasmTarget({
  name: 'allocator',
  file: 'allocator.wasm',
  alignment: 8,
  reclaims: 'coalesced',
  // Set this if it traps, instead of returning 0, when it runs out of memory.
  trapsWhenFull: false,
});
