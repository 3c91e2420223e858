import { wasmTarget } from 'allocfuzz';

export default wasmTarget({
  name: 'assemblyscript',
  file: 'heap.wasm',
  alignment: 16,
  reallocZero: 'allocates',
  // It aborts on a request past 1 GiB, and traps when the memory cannot grow.
  trapsWhenFull: true,
});
